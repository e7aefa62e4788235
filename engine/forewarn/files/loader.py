"""An analysis's map, counts and baselines, read so that they fit one another."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

from forewarn.data.geography import Geography, Locations, Streets
from forewarn.data.panel import Panel
from forewarn.errors import InputError
from forewarn.files.counts import Reading, read_counts
from forewarn.files.formats.frames import is_frame
from forewarn.files.options import ReadOptions
from forewarn.files.places import read_locations, read_streets
from forewarn.files.places.areas import within
from forewarn.files.source import Readable, Source


@dataclass(frozen=True)
class Loader:
    """Reads files and frames. What has been read already passes through."""

    options: ReadOptions
    note: Callable[[str], None]  # told what the readers assumed or left out

    def geography(
        self,
        places: "Geography | Locations | Readable",
        streets: "Streets | Readable | None" = None,
        boundaries: "Locations | Readable | None" = None,
    ) -> Geography:
        if isinstance(places, Geography):
            if streets is None and boundaries is None:
                return places
            streets = places.streets if streets is None else streets
            places = places.locations
        if not isinstance(places, Locations):
            key, encoding = self.options.columns.get("id"), self.options.encoding
            parents = self.options.columns.get("parent")
            places = read_locations(
                places, id_column=key, parent_columns=parents, encoding=encoding, note=self.note
            )
        if boundaries is not None:
            if not isinstance(boundaries, Locations):
                boundaries = read_locations(boundaries, note=self.note)
            places = within(places, boundaries, self.note)
        if streets is not None and not isinstance(streets, Streets):
            streets = read_streets(streets, locations=places, note=self.note)
        return Geography(places, streets)

    def placed(
        self,
        counts: "Panel | Reading | Readable",
        places: "Geography | Locations | Readable | None",
        streets: "Streets | Readable | None" = None,
        boundaries: "Locations | Readable | None" = None,
    ) -> "tuple[Panel | Reading, Geography]":
        """With no `places` there is no map, and the locations are those of the counts."""
        if places is not None:
            geography = self.geography(places, streets, boundaries)
            return counts if isinstance(counts, Panel) else self.reading(
                counts, geography
            ), geography
        if streets is not None or boundaries is not None:
            raise InputError("Streets and boundaries need a map. Give --locations too.")
        read = counts if isinstance(counts, Panel) else self.reading(counts)
        ids = read.locations if isinstance(read, Panel) else read.reports.locations
        return read, Geography(Locations.unmapped(ids))

    def reading(
        self,
        counts: "Reading | Readable",
        geography: Geography | None = None,
        *,
        fractional: bool = False,
    ) -> Reading:
        known = geography.locations.ids if geography else None
        if isinstance(counts, Reading):
            return counts if known is None else counts.among(known)
        reading = read_counts(counts, self.options, known_locations=known, fractional=fractional)
        return self._told(reading)

    def counts(
        self,
        counts: "Panel | Reading | Readable",
        geography: Geography | None = None,
        *,
        fractional: bool = False,
    ) -> Panel:
        if isinstance(counts, Panel):
            return counts
        return self.reading(counts, geography, fractional=fractional).to_panel()

    def baselines(
        self,
        given: "Panel | Reading | Readable | None",
        geography: Geography,
        counts: Panel,
        cases: object = None,
    ) -> Panel | None:
        """A .pop file gives expected cases, standardised by the covariates in the file `cases`."""
        if given is None or isinstance(given, Panel):
            return given
        # An absent baseline is unknown, never zero; and baselines are never running totals.
        if isinstance(given, Reading):
            return given.reports.to_panel("sensor")
        if not is_frame(given):
            from forewarn.files.satscan.baselines import is_population_file, population_baselines

            given = Source.of(given)
            if is_population_file(given.name):
                file = Source.of(cases) if isinstance(cases, Source | PathLike | str) else None
                expected, notes = population_baselines(given, counts, file, self.options)
                for message in notes:
                    self.note(message)
                return expected
        calendar = counts.calendar
        changes = {"cumulative": False, "cadence": calendar.unit, "timezone": calendar.timezone}
        reading = read_counts(
            given,
            self.options.model_copy(update={"kind": "sensor", **changes}),
            known_locations=geography.locations.ids,
            fractional=True,
            frame_name="The baselines frame",
        )
        return self._told(reading).to_panel()

    def _told(self, reading: Reading) -> Reading:
        for message in reading.notes:
            self.note(message)
        return reading
