"""The solver beside its peers, with equal time and cores: `python -m benchmarks.solver --help`."""
