"""What of a dataset lies in some areas: a filter for anyone, and all that a limited actor sees.

`Actor.require` refuses a limited actor every dataset. Code that keeps to the `Jurisdiction` that it
is given here gets past that, so a new route or page is closed to them until it does.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

from sqlalchemy.orm import Session

from forewarn.data.geography import Locations
from forewarn_backend.access.actor import Action, Actor
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets import service
from forewarn_backend.datasets.places import has_places, load_places
from forewarn_backend.datasets.tables import Dataset


@dataclass(frozen=True)
class Jurisdiction:
    ids: frozenset[str] | None  # None is everywhere

    @classmethod
    def of(
        cls, session: Session, dataset: Dataset, areas: Collection[str] | None
    ) -> "Jurisdiction":
        """A location that is off the map is in no area."""
        if areas is None:
            return cls(None)
        if not has_places(session, dataset):
            return cls(frozenset())
        locations = load_places(session, dataset).locations
        return cls(frozenset(compress(locations.ids, locations.inside(areas))))

    @property
    def is_empty(self) -> bool:
        return self.ids == frozenset()

    def among(self, ids: Sequence[str]) -> tuple[str, ...]:
        return tuple(id_ for id_ in ids if self.ids is None or id_ in self.ids)

    def part_of(self, locations: Locations) -> Locations:
        return locations if self.ids is None else locations.only(self.ids)

    def __and__(self, other: "Jurisdiction") -> "Jurisdiction":
        if self.ids is None or other.ids is None:
            return other if self.ids is None else self
        return Jurisdiction(self.ids & other.ids)


def find(
    session: Session, actor: Actor, name: str, action: Action = "read", *, lock: bool = False
) -> tuple[Dataset, Jurisdiction]:
    """A dataset with no location in the actor's areas is not there for them."""
    dataset = service.find(session, trusted(actor), name, action, lock=lock)
    if (own := Jurisdiction.of(session, dataset, actor.areas)).is_empty:
        raise NotFoundError(f'"{name}" has no location in your areas.')
    return dataset, own


def listed(
    session: Session, actor: Actor, after: int = 0, limit: int | None = None
) -> list[Dataset]:
    if actor.areas is None:
        return list(service.listed(session, actor, after, limit))
    known = service.listed(session, trusted(actor), after)
    return [d for d in known if not Jurisdiction.of(session, d, actor.areas).is_empty][:limit]


def trusted(actor: Actor) -> Actor:
    """For code that then keeps to the actor's areas by itself."""
    return replace(actor, areas=None)
