"""Production scheduling that lives in PostgreSQL. The public Python API is `lagdb.solver`."""

__version__ = "0.3.0"
