"""Services take the actor and check it, so the API and the dashboard share one rule."""

from dataclasses import dataclass
from typing import Literal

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

    def may(self, action: Action, dataset: str | None = None) -> bool:
        within = dataset is None or self.datasets is None or dataset in self.datasets
        return within and action in _ALLOWED[self.role]

    def require(self, action: Action, dataset: str | None = None) -> None:
        if not self.may(action):
            raise ForbiddenError(f'The role "{self.role}" may not {action}.')
        if not self.may(action, dataset):
            raise ForbiddenError(f'This key is not for the dataset "{dataset}".')


SYSTEM = Actor("Forewarn", "admin")
