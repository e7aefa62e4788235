"""Taking back a push."""

from typing import Annotated

import typer

from forewarn.errors import InputError
from forewarn_cli.commands import SERVICE
from forewarn_cli.commands.serve import DEFAULT_HOME, HomeFolder
from forewarn_cli.output import note, print_table

_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SERVICE)(undo)


def undo(
    dataset: Annotated[str, typer.Argument(help="The dataset's name.")],
    revision: Annotated[
        int | None, typer.Argument(min=0, max=2**31, help="Leave it out to list the latest.")
    ] = None,
    home: HomeFolder = DEFAULT_HOME,
) -> None:
    """Take back a push of counts or locations. Later pushes stand."""
    from forewarn_backend.access.actor import SYSTEM
    from forewarn_backend.core.database import transaction
    from forewarn_backend.core.errors import RefusalError
    from forewarn_backend.counts import revisions
    from forewarn_backend.repairs.undo import undo as take_back
    from forewarn_cli.servers.stack import database_of
    from forewarn_cli.setup import explained

    with database_of(home, to_read=True), explained(), transaction() as session:
        try:
            if revision is None:
                pushes = revisions.pushes(session, SYSTEM, dataset, limit=_SHOWN)
            else:
                pushes = [take_back(session, SYSTEM, dataset, revision)]
        except RefusalError as refusal:
            raise InputError(str(refusal)) from None
    rows = (
        (
            *(str(push.revision), f"{push.received_at:%Y-%m-%d %H:%M %Z}", push.actor),
            *(push.summary, f"{push.added:,}", f"{push.corrected:,}", f"{push.removed:,}"),
        )
        for push in pushes
    )
    print_table(("Revision", "Received", "From", "What", "New", "Corrected", "Removed"), rows)
    if revision is None:
        note("Nothing was changed. To undo one of these, add its revision to the command.")
