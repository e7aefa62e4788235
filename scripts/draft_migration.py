"""Drafts the next migration from the tables in the code: draft_migration.py 0002 "Add x"."""

import sys
import tempfile
from pathlib import Path

from alembic import command

from forewarn_backend.core.database import transaction
from forewarn_backend.operations.schema import alembic_config, migrate
from forewarn_cli.servers.home import Home
from forewarn_cli.servers.stack import start_servers
from forewarn_cli.servers.supervisor import Supervisor

if __name__ == "__main__":
    number, message = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        with home.claimed() as runtime, Supervisor(home.logs) as supervisor:
            start_servers(supervisor, home, runtime)
            migrate()
            with transaction() as session:
                config = alembic_config()
                config.attributes["connection"] = session.connection()
                command.revision(config, message, autogenerate=True, rev_id=number)
