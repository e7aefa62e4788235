from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from forewarn.data.results import Json
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.access.actor import Actor
from forewarn_backend.core.database import Table
from forewarn_backend.datasets.tables import Dataset, of_dataset
from forewarn_backend.work.attempts import Attempted

_TURNS = ("new", "failed", "overtaken")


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
    digest: Mapped[str | None]  # of the last file that came
    done: Mapped[list[str]] = mapped_column(default=list)  # stamps of files under a wildcard
    growing: Mapped[str | None]  # the stamp of a file that may still be being written
    layouts: Mapped[list[str]] = mapped_column(default=list)  # the columns that it has had
    accepted: Mapped[list[str]] = mapped_column(default=list)  # doubts that an officer has settled

    # By the name of each file read under a wildcard: its digest, and when stored, the revision.
    read: Mapped[Json] = mapped_column(default=dict, deferred=True)
    is_unended: Mapped[bool] = mapped_column(default=False)  # as its last stored file was

    files: Mapped[list["HeldFile"]] = relationship(
        order_by="HeldFile.id", cascade="all, delete-orphan", passive_deletes=True
    )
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
    def actor(self) -> Actor:
        return Actor(f"Source {self.name}", "officer")

    @property
    def held(self) -> "HeldFile | None":
        """The one for an officer to look at next."""
        return min(self.files, key=lambda file: _TURNS.index(file.state), default=None)


class HeldFile(Table):
    """A file that has been fetched, and neither stored nor discarded."""

    __tablename__ = "held_files"

    id: Mapped[int] = mapped_column(primary_key=True)
    source_id: Mapped[int] = mapped_column(ForeignKey("sources.id", ondelete="CASCADE"))
    name: Mapped[str]
    media_type: Mapped[str | None]
    digest: Mapped[str]
    stamp: Mapped[str | None]  # under a wildcard
    # "new"; "failed"; or "overtaken": it failed, and a later one has been stored.
    state: Mapped[str]
    came_at: Mapped[datetime]
    data: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def file(self) -> Source:
        return Source(self.data, self.name, self.media_type)
