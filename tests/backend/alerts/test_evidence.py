"""An alert's chart and table add up to what the alert says."""

import numpy as np
import pytest
from sqlalchemy import select

from forewarn_backend.alerts import state
from forewarn_backend.alerts.shares import shares
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import transaction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.monitors.series import series
from tests.support import town
from tests.support.calls import start

MONTE_CARLO = {"significance": "monte-carlo", "replicates": 99, "score": "overdispersed"}


@pytest.mark.parametrize(
    ("corner", "levels", "fields"),
    [
        (3, (1.2, 1.6, 1.3), {}),
        (3, (0.6, 0.8, 0.7), {}),
        (3, (0.7, 1.6, 1.1), {}),
        (0.15, (1.2, 1.6, 1.3), {}),
        (0.15, (0.6, 0.8, 0.7), {}),
        (3, (1.2, 1.6, 1.3), {"change": "absolute"}),
        (3, (1.2, 1.6, 1.3), MONTE_CARLO | {"change": "relative"}),
        (3, (1.2, 1.6, 1.3), {"score": "expectation", "change": "relative"}),
        (3, (1.2, 1.6, 1.3), {"method": "gfss"}),
        (3, (0.6, 0.8, 0.7), {"method": "gfss"}),
    ],
)
def test_they_agree_with_its_observed_and_expected(api, corner, levels, fields):
    counts = town.counts(days=70)
    counts.values[-3:] *= np.array(levels)[:, None, None]
    counts.values[-3:, 0, town.CORNER] *= corner
    counts.values[-3:, 0, [10, 11, 14, 15]] = 0  # a fault, which the default score leaves out
    counts.values[:] = counts.values.round()
    start(api, counts, **fields)
    with transaction() as session:
        rows = session.scalars(select(SavedAlert).filter_by(resolved=None)).all()
        clusters = [state.loaded(row.state).headline for row in rows]
        assert any("L000" in c.locations and not c.map_wide for c in clusters)
        for row, cluster in zip(rows, clusters, strict=True):
            mask, periods = Mask.of(row.dataset), range(cluster.start - 10, cluster.end + 1)
            said = pytest.approx([cluster.observed, cluster.expected], rel=1e-4)
            table = [(share.observed, share.expected) for share in shares(session, row, mask)]
            assert np.nansum(np.array(table, dtype=float), axis=0).tolist() == said
            [line] = series(session, row.monitor, cluster.locations, periods, mask, cluster)
            assert [line.observed[10:].sum(), line.expected[10:].sum()] == said
            assert not np.isnan(line.expected).any()
