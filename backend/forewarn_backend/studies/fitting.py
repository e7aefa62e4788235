"""Runs a study on stored counts."""

import base64

import numpy as np

from forewarn.data.results import Json
from forewarn.estimate.studies import check_study
from forewarn.files.source import Source
from forewarn.studies.run import run_study
from forewarn.studies.scope import scope_of
from forewarn.studies.settings import StudySettings
from forewarn_backend.core.settings import settings as service_settings
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.jobs.kinds import Assignment
from forewarn_backend.monitors.estimates import STOPS_AT
from forewarn_backend.studies import alerting, service


def fit(assignment: Assignment) -> Json:
    session, job, spec = assignment.session, assignment.job, assignment.spec
    dataset, settings = job.dataset, StudySettings.of(job.settings)
    locations = load_places(session, dataset).locations
    known = range(datasets.span(dataset)[0], spec["through"] + 1)
    stream, periods = scope_of(settings, dataset.calendar, known, dataset.streams, len(locations))
    # A scheduled study takes in more as its dataset grows.
    check_study(settings, len(locations), len(periods), service_settings().limits, STOPS_AT)
    counts, baselines = assignment.counts(periods[0], periods[-1]).of_streams([stream]), None
    if "baselines" in spec:
        data, name = spec["baselines"]
        baselines = service.read_baselines(session, dataset, Source(base64.b64decode(data), name))
    result = run_study(
        counts, locations, settings, baselines=baselines, progress=assignment.progress
    )
    if job.schedule_id is not None:
        assignment.effects.append(lambda s: alerting.follow(s, job.id, result, counts, locations))
    values = counts.values[:, 0]
    smallest = np.min(values, axis=0, where=values > 0, initial=np.inf)
    # For the mask, which may be set or changed later. Nobody is shown these.
    return result.to_json() | {"smallest_counts": np.nan_to_num(smallest, posinf=0).tolist()}
