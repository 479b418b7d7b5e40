"""Alembic's entry point. Migrations only ever write a script, so the one a DBA reviews is the one that runs."""

from alembic import context

context.configure(
    dialect_name="postgresql",
    dialect_opts={"paramstyle": "named"},
    version_table_schema="lagdb_private",
    # The installer wraps the migrations and `sql/` in one transaction of its own.
    transactional_ddl=False,
)
context.run_migrations()
