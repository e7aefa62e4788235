"""Making a bulletin."""

from pathlib import Path
from typing import Annotated

import typer

from forewarn.errors import InputError
from forewarn_cli.commands import SERVICE
from forewarn_cli.commands.serve import DEFAULT_HOME, HomeFolder
from forewarn_cli.output import note


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SERVICE)(bulletin)


def bulletin(
    dataset: Annotated[str, typer.Argument(help="The dataset's name.")],
    week: Annotated[
        str | None, typer.Option(help="Any day of it. By default, the last finished week.")
    ] = None,
    areas: Annotated[
        list[str] | None, typer.Option("--area", help="By default, the whole map.")
    ] = None,
    map_stream: Annotated[str | None, typer.Option(help="By default, the most notable.")] = None,
    commentary: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="A file of plain text.")
    ] = None,
    out: Annotated[
        Path,
        typer.Option(exists=True, file_okay=False, writable=True, help="The folder to save in."),
    ] = Path(),
    home: HomeFolder = DEFAULT_HOME,
) -> None:
    """Make a dataset's weekly bulletin, keep it, and save it as PDF and Word."""
    from pydantic import ValidationError

    from forewarn_backend.access.actor import SYSTEM
    from forewarn_backend.bulletins import service
    from forewarn_backend.bulletins.schemas import BulletinIn
    from forewarn_backend.core.database import transaction
    from forewarn_backend.core.errors import RefusalError
    from forewarn_cli.servers.stack import database_of
    from forewarn_cli.setup import explained

    fields = {"week": week, "areas": areas or [], "map_stream": map_stream}
    try:
        wanted = BulletinIn.model_validate(fields | {"commentary": _text_of(commentary)})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{fault['loc'][0]}: {fault['msg'].removeprefix('Value error, ')}"
        ) from None
    with database_of(home, to_read=True), explained(), transaction() as session:
        try:
            made = service.make(session, SYSTEM, dataset, wanted)
        except RefusalError as refusal:
            raise InputError(str(refusal)) from None
    note(f"{made.title}, from revision {made.revision}.")
    for format_ in ("pdf", "docx"):
        path = out / service.file_name(dataset, made, format_)
        try:
            with path.open("xb") as file:  # never over one that may have been edited
                file.write(getattr(made, format_))
        except OSError as error:
            raise InputError(
                f"{path} was not saved: {error.strerror}. Forewarn keeps it as bulletin {made.id}."
            ) from None
        print(path)


def _text_of(path: Path | None) -> str:
    try:
        return path.read_text(encoding="utf-8-sig") if path else ""
    except UnicodeDecodeError:
        raise InputError(f"{path} is not plain text in UTF-8.") from None
