from datetime import datetime

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.work.attempts import Attempted


class SavedSource(Table, Attempted):
    __tablename__ = "sources"
    __table_args__ = (UniqueConstraint("dataset_id", "name"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    dataset_id: Mapped[int] = of_dataset()
    name: Mapped[str]
    kind: Mapped[str]
    url: Mapped[str]  # or a folder's path. Its query may hold a secret
    username: Mapped[str | None]
    host_key: Mapped[str | None]
    secrets: Mapped[Json]  # any of password, token and private_key
    every_minutes: Mapped[int]
    options: Mapped[Json]  # import settings, over the dataset's
    replace_span: Mapped[bool]
    saved_at: Mapped[datetime]  # a fetch that began before this is thrown away

    due_at: Mapped[datetime]
    fetched_at: Mapped[datetime | None]
    status: Mapped[str] = mapped_column(default="new")  # see `schemas.Status`
    message: Mapped[str] = mapped_column(default="")
    told: Mapped[str | None]  # the trouble that receivers have heard of
    digest: Mapped[str | None]  # of the last file that was stored or discarded
    done: Mapped[list[str]] = mapped_column(default=list)  # stamps of files under a wildcard
    growing: Mapped[str | None]  # the stamp of a file that may still be being written
    layouts: Mapped[list[str]] = mapped_column(default=list)  # the columns that it has had
    accepted: Mapped[list[str]] = mapped_column(default=list)  # doubts that an officer has settled

    # The file that waits for an officer: its name, media_type, digest and stamp; and its bytes.
    held: Mapped[Json] = mapped_column(default=dict)
    held_data: Mapped[bytes | None] = mapped_column(deferred=True)

    dataset: Mapped[Dataset] = relationship(lazy="joined", innerjoin=True)

    @property
    def path(self) -> str:
        return f"{self.dataset.path}/sources/{self.name}"

    @property
    def title(self) -> str:
        """For the middle of a sentence."""
        return f'the source "{self.name}" of "{self.dataset.name}"'

    @property
    def settings(self) -> ImportSettings:
        return ImportSettings(**self.dataset.import_settings | self.options)

    @property
    def held_file(self) -> Source | None:
        if self.held_data is None:
            return None
        return Source(self.held_data, self.held["name"], self.held["media_type"])
