"""Alembic runs this file. `forewarn_backend.schema` hands it the connection."""

from alembic import context

from forewarn_backend.operations.schema import all_tables

context.configure(connection=context.config.attributes["connection"], target_metadata=all_tables())
context.run_migrations()
