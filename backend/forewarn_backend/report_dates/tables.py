from sqlalchemy.orm import Mapped, mapped_column

from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import of_dataset

CHANGE = "<i8"


class DatedCounts(Table):
    """The values that a push said a row of counts had had, and when each became known."""

    __tablename__ = "dated_counts"

    dataset_id: Mapped[int] = of_dataset(primary_key=True)
    period: Mapped[int] = mapped_column(primary_key=True)
    stream: Mapped[int] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    newest: Mapped[int]  # the whole file's latest `as_of`, in seconds since 1970
    is_line_list: Mapped[bool]
    # CHANGE, as rows of (seconds, position, value). Emptied once a later push has told it all.
    changes: Mapped[bytes]
