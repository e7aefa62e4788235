"""Services take the actor and check it, so the API and the dashboard share one rule."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from forewarn.phrases import listed
from forewarn_backend.core.errors import ForbiddenError

Action = Literal["read", "push", "manage", "administer"]
UserRole = Literal["viewer", "officer", "admin"]
KeyRole = Literal["feed", "viewer", "officer", "admin"]

_ALLOWED: dict[str, set[Action]] = {
    "feed": {"push"},
    "viewer": {"read"},
    "officer": {"read", "push", "manage"},
    "admin": {"read", "push", "manage", "administer"},
}


@dataclass(frozen=True)
class Actor:
    name: str
    role: str
    datasets: frozenset[str] | None = None  # None is every dataset
    user_id: int | None = None  # None for a key
    key_id: int | None = None  # since keys may share a name
    # None is everywhere. With areas, a dataset is open only by way of `datasets.jurisdiction`.
    areas: frozenset[str] | None = None
    may_have_password: bool = False

    def may(self, action: Action, dataset: str | None = None) -> bool:
        is_given = self.areas is None and (self.datasets is None or dataset in self.datasets)
        within = dataset is None or is_given
        return within and action in _ALLOWED[self.role]

    def require(self, action: Action, dataset: str | None = None) -> None:
        if not self.may(action):
            raise ForbiddenError(f'The role "{self.role}" may not {action}.')
        if dataset is not None and self.areas is not None:
            raise ForbiddenError(self.limited)
        if not self.may(action, dataset):
            who = "This key" if self.user_id is None else "Your account"
            raise ForbiddenError(f'{who} is not for the dataset "{dataset}".')

    @property
    def limited(self) -> str:
        """Why one with areas is refused."""
        areas = listed(sorted(self.areas or ()))
        return f"This takes in the whole map, and your access is limited to {areas}."


def limit_of(names: Iterable[str] | None) -> frozenset[str] | None:
    return None if names is None else frozenset(names)


SYSTEM = Actor("Forewarn", "admin")
