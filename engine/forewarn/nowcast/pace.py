"""The spans of time that a nowcast works with, in periods."""

from dataclasses import dataclass

from forewarn.data.periods import Cadence


@dataclass(frozen=True)
class Pace:
    cycle: int  # reporting repeats with the day or the week. A slot is a place in the cycle
    half_life: int  # of the reports from which the delay is learned
    recent_half_life: int  # of those by which it follows a change
    hindcasts: int  # past nowcasts, whose errors size the band
    longest_delay: int  # unless a longer one is asked for
    fewest_reports: int  # periods that brought late reports, before a monitor allows for them
    longest_pause: int  # a longer silence is a fault in the feed, and no delay

    @property
    def rows(self) -> int:
        """Of the triangle: the hindcasts, and what the first of them learns from."""
        return self.hindcasts + 4 * self.half_life

    def reach(self, max_delay: int | None = None) -> int:
        """How many periods of counts a nowcast reads."""
        return self.rows + (max_delay or self.longest_delay)


PACES: dict[Cadence, Pace] = {
    "hour": Pace(24, 48, 12, 72, longest_delay=48, fewest_reports=48, longest_pause=12),
    "day": Pace(7, 14, 2, 56, longest_delay=56, fewest_reports=14, longest_pause=4),
    "week": Pace(1, 13, 2, 39, longest_delay=16, fewest_reports=8, longest_pause=1),
}
