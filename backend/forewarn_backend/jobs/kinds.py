"""The kinds of job, and what a worker hands to each."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pkgutil import resolve_name

from sqlalchemy.orm import Session

from forewarn.data.panel import Panel
from forewarn.data.results import Json
from forewarn_backend.counts import store
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.jobs.tables import Job
from forewarn_backend.work import lanes


@dataclass(frozen=True)
class Assignment:
    """One part of a job."""

    session: Session  # only for reading
    job: Job
    spec: Json
    earlier: list[Json]  # the results of the earlier stages' parts, in order
    progress: Callable[[float], None]  # raises once the job is cancelled or deleted
    # What the part changes. These are called afterwards, and commit with its result.
    effects: list[Callable[[Session], None]] = field(default_factory=list)

    def counts(self, first: int, last: int) -> Panel:
        """As they were when the job was asked for, so that parts and attempts agree."""
        dataset = self.job.dataset
        first = min(max(first, dataset.first_period or first), last)
        reports = store.load_reports(
            self.session, dataset, first, last, self.job.revision, parts=True
        )
        return reports.to_panel(dataset.count_kind)


@dataclass(frozen=True)
class Kind:
    title: str  # to go before "of" and its dataset or monitor
    lane: str
    function: str  # named, not imported, so that only its worker loads the statistics
    masking: str | None = None  # for a result that would give small counts away

    def work(self, assignment: Assignment) -> Json:
        """The last part gives the job's result, with a `summary`."""
        result: Json = resolve_name(f"forewarn_backend.{self.function}")(assignment)
        return result

    def shown(self, result: Json, mask: Mask) -> Json:
        if self.masking is not None:
            result = resolve_name(f"forewarn_backend.{self.masking}")(result, mask)
        return result


KINDS = {
    "study": Kind("a study", lanes.STUDY, "studies.fitting:fit", "studies.service:masked"),
    "evaluation": Kind("a test", lanes.STUDY, "evaluations.job:evaluate_part"),
    "stability": Kind("a stability check", lanes.LONG, "stability.rescanning:rescan"),
    "model": Kind("the learning", lanes.LONG, "event_types.learning:learn"),
    "bulletin": Kind("a bulletin", lanes.LONG, "bulletins.making:on_schedule"),
}
