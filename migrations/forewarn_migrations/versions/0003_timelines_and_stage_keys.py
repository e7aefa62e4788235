"""Results filed under the keys of the stages that made them, in timelines that can be replaced

The keys are worked out here as they were when this was written, and not by the engine: a later
release whose stages differ must find that these keys are not its own.
"""

import hashlib
import json
import zlib
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSON

from forewarn.data.periods import calendar_by

revision = "0003"
down_revision = "0002"

Json = dict[str, Any]

_UNSET = (
    "streams max_neighbours max_radius reference_period country path_length segment_length "
    "study_period max_share min_cases replicates variant alpha events model_version risk_prior "
    "max_window"
)
_DEFAULTS: Json = dict.fromkeys(_UNSET.split()) | {
    "method": "circular", "score": "overdispersed", "direction": "both", "grid": 8,
    "forecast": "auto", "change": "both", "significance": "history", "run_every": 1,
    "alert_every_days": 30, "reporting_lag": 0, "cleaning": "standard", "special_dates": [],
    "snap_distance": 50, "adjust_weekdays": False, "seed": 0, "early_stop": False, "gumbel": False,
    "min_sd": 0, "years": 5, "event_prior": 0.01,
    "severities": [1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4],
}  # fmt: skip
_EVENT_DEFAULTS = {
    "name": "outbreak",
    "effects": None,
    "sparsity": {f"{tenths / 10:g}": 0.1 for tenths in range(1, 11)},
}
_OWN_FIELDS = {
    "circular": "max_neighbours max_radius",
    "gfss": "max_neighbours max_radius events severities event_prior risk_prior",
    "network": "max_neighbours max_radius path_length segment_length snap_distance",
    "planar": "grid",
    "ears": "variant alpha min_sd",
    "farrington": "variant alpha years",
    "population": "study_period",
    "permutation": "study_period adjust_weekdays",
}


def upgrade() -> None:
    _make_tables()
    monitors = _sql("""
        SELECT p.monitor_id, p.fingerprint, p.period, p.revision, p.baseline_recipe, m.fields,
            m.dataset_id, d.kind, d.geography_revision, cardinality(d.streams) AS streams,
            d.first_period, d.cadence, d.timezone, d.week_starts_on
        FROM monitor_progress p JOIN monitors m ON m.id = p.monitor_id
        JOIN datasets d ON d.id = m.dataset_id ORDER BY p.monitor_id
    """).all()
    for place, old in enumerate(monitors):
        settings, keys = _make_timeline(old)
        _file_scans(old, settings, keys)
        if keys and _baselines(settings) != "none":
            later = {(other.dataset_id, other.baseline_recipe) for other in monitors[place + 1 :]}
            _file_baselines(old, settings, keys, (old.dataset_id, old.baseline_recipe) in later)
    _sql("DELETE FROM baselines WHERE trained_through IS NOT NULL")  # no monitor uses these
    _sql("DELETE FROM scans WHERE key IS NULL")
    _sql("UPDATE learned_models SET events = result -> 'events' FROM jobs WHERE jobs.id = job_id")
    _drop_the_rest()


def _make_tables() -> None:
    # Frames become scans, so that their heatmaps stay where they are on the disk.
    op.rename_table("frames", "scans")
    op.drop_constraint("frames_pkey", "scans")
    _sql("ALTER TABLE scans RENAME CONSTRAINT frames_monitor_id_fkey TO scans_monitor_id_fkey")
    op.add_column("scans", sa.Column("key", sa.Text()))
    op.add_column("scans", sa.Column("revision", sa.BigInteger()))
    op.add_column("scans", sa.Column("found", sa.LargeBinary()))
    op.create_index("scans_moving_idx", "scans", ["monitor_id", "period"])
    op.alter_column("baselines", "recipe", new_column_name="key")
    op.alter_column("baselines", "trained_through", nullable=True)
    op.add_column("learned_models", sa.Column("events", JSON()))
    for table, column in (("alerts", "superseded"), ("runs", "in_history")):
        op.add_column(
            table, sa.Column(column, sa.Boolean(), nullable=False, server_default="false")
        )
        op.alter_column(table, column, server_default=None)
    op.create_table(
        "timelines",
        sa.Column("id", sa.BigInteger(), primary_key=True),
        _goes_with("monitor_id", "monitors.id"),
        sa.Column("is_live", sa.Boolean(), nullable=False),
        *_required(JSON, "settings", "keys"),
        *_required(sa.Text, "layout"),
        *_required(sa.BigInteger, "origin", "anchor", "period", "revision"),
        sa.Column("mend_from", sa.BigInteger()),
        *_required(JSON, "tracking", "layer"),
        sa.Column("heat_scale", sa.Double()),
        sa.Column("calibration", sa.LargeBinary()),
        sa.UniqueConstraint("monitor_id", "is_live", name="timelines_monitor_id_is_live_key"),
    )
    op.create_table(
        "frames",
        _goes_with("timeline_id", "timelines.id"),
        *_required(sa.BigInteger, "period", "monitor_id"),
        sa.Column("scan_key", sa.Text()),
        sa.Column("score", sa.Double()),
        *_required(JSON, "result", "notices", "alerts"),
        sa.PrimaryKeyConstraint("timeline_id", "period"),
    )
    op.create_table(
        "draft_alerts",
        _goes_with("timeline_id", "timelines.id"),
        *_required(sa.Uuid, "public_id"),
        *_required(JSON, "state"),
        sa.PrimaryKeyConstraint("timeline_id", "public_id"),
    )


def _drop_the_rest() -> None:
    op.drop_table("monitor_progress")
    op.drop_index("scans_moving_idx")
    op.drop_column("baselines", "trained_through")
    for column in ("score", "result", "alerts"):
        op.drop_column("scans", column)
    op.alter_column("scans", "revision", nullable=False)
    op.create_primary_key("scans_pkey", "scans", ["monitor_id", "key", "period"])


def _make_timeline(old: Any) -> tuple[Json, Json]:
    """The settings that it last ran under, and their keys: none if it was to be replayed anyway."""
    ran = _sql(
        """SELECT settings FROM runs WHERE monitor_id = :id
        ORDER BY status = 'done' AND period = :period DESC, finished_at DESC LIMIT 1""",
        id=old.monitor_id,
        period=old.period,
    ).scalar()
    shape = (old.kind, old.geography_revision, old.streams, old.first_period)
    text = json.dumps([ran, shape], sort_keys=True)
    same = hashlib.sha256(text.encode()).hexdigest()[:16] == old.fingerprint
    keys = _keys(ran) if same and ran and set(ran) == set(_DEFAULTS) else {}
    given = {name: value for name, value in old.fields.items() if value is not None}
    settings = {"run_every": 1, "reporting_lag": 0, "special_dates": []} | (ran or given)
    alerts = _sql(
        """SELECT public_id, opened, CASE WHEN resolved IS NULL THEN state END AS state
        FROM alerts WHERE monitor_id = :id ORDER BY id""",
        id=old.monitor_id,
    ).all()
    tracking = {
        "open": {str(alert.public_id): alert.state for alert in alerts if alert.state},
        "openings": [alert.opened for alert in alerts],
        "muted": [],
    }
    _sql(
        """INSERT INTO timelines (monitor_id, is_live, settings, keys, layout, origin, anchor,
            period, revision, tracking, layer, heat_scale, calibration)
        SELECT monitor_id, true, CAST(:settings AS json), CAST(:keys AS json), :layout, :origin,
            period, period, revision, CAST(:tracking AS json), layer, heat_scale,
            CASE WHEN :known THEN calibration END
        FROM monitor_progress WHERE monitor_id = :id""",
        id=old.monitor_id,
        settings=json.dumps(settings),
        keys=json.dumps(keys),
        layout=_layout(old),
        origin=old.first_period,
        tracking=json.dumps(tracking),
        known=bool(keys),
    )
    return settings, keys


def _file_scans(old: Any, settings: Json, keys: Json) -> None:
    stages = ("complete", "forecast", "screen", "scan")
    key = _digest(*(keys[stage] for stage in stages)) if keys else "unknown"
    ours, id_ = "monitor_id = :id", old.monitor_id
    ends = _sql(f"SELECT min(period), max(period) FROM scans WHERE {ours}", id=id_).one()
    for dated, first, last in _spans(old, settings if keys else None, key, ends):
        _sql(
            f"""UPDATE scans SET key = :key, revision = :revision
            WHERE {ours} AND period BETWEEN :first AND :last""",
            id=id_,
            key=dated,
            revision=old.revision,
            first=first,
            last=last,
        )
    _sql(
        """INSERT INTO frames
        SELECT t.id, s.period, s.monitor_id, key, score, result,
            coalesce(result -> 'notices', '[]'), alerts
        FROM scans s JOIN timelines t USING (monitor_id) WHERE s.monitor_id = :id""",
        id=id_,
    )


def _file_baselines(old: Any, settings: Json, keys: Json, is_shared: bool) -> None:
    """Copied while another monitor has yet to take the same rows, and else moved."""
    ours = "dataset_id = :id AND key = :recipe"
    names = {"id": old.dataset_id, "recipe": old.baseline_recipe}
    ends = _sql(f"SELECT min(period), max(period) FROM baselines WHERE {ours}", **names).one()
    new = f"""{ours} AND period BETWEEN :first AND :last AND period NOT IN
        (SELECT period FROM baselines WHERE dataset_id = :id AND key = :key)"""
    copy = f"""INSERT INTO baselines (dataset_id, key, period, revision, cells, left_out)
        SELECT dataset_id, :key, period, revision, cells, left_out FROM baselines WHERE {new}"""
    move = f"UPDATE baselines SET key = :key, trained_through = NULL WHERE {new}"
    for dated, first, last in _spans(old, settings, keys["forecast"], ends):
        _sql(copy if is_shared else move, key=dated, first=first, last=last, **names)


def _spans(old: Any, settings: Json | None, key: str, span: Any) -> Iterator[tuple[str, int, int]]:
    """Each full key, which ends in the special dates that have passed, and its periods."""
    first, last = span
    if first is None:
        return
    dates = settings["special_dates"] if settings and _baselines(settings) == "forecast" else []
    days = [(date.fromisoformat(day) - date(1970, 1, 1)).days for day in dates]
    calendar = calendar_by(old.cadence, old.timezone, old.week_starts_on or 0)
    ends = calendar.local_days(np.arange(first, last + 1)) + (7 if old.cadence == "week" else 1)
    for passed, group in groupby(bisect_left(days, end) for end in ends.tolist()):
        length, checksum = len(list(group)), zlib.crc32(" ".join(dates[:passed]).encode())
        yield f"{_layout(old)}/{key}/{checksum:x}", first, first + length - 1
        first += length


def _keys(settings: Json) -> Json:
    method, score, source = settings["method"], settings["score"], _baselines(settings)
    forecast = (source, "")
    if source == "own":
        forecast = (f"{method} 1", _OWN_FIELDS[method])
    elif source == "forecast":
        training = "reference_period" if settings["reference_period"] else "max_window"
        forecast = (f"1, {settings['forecast']} 1", f"{training} cleaning country")
    scan, fields = (
        f"1, {method} 1",
        f"streams max_window direction change seed {_OWN_FIELDS[method]}",
    )
    if scans_regions := source != "own" and method != "gfss":
        scan += f", {score} 1"
        fields += f" max_share min_cases {_OWN_FIELDS.get(score, '')}"
    if settings["significance"] == "monte-carlo":
        fields += " significance replicates early_stop gumbel alert_every_days run_every"
    elif source == "own":
        fields += " significance"
    stages = {
        "complete": ("1", "reporting_lag"),
        "forecast": forecast,
        "screen": ("1" if scans_regions and score == "overdispersed" else "off", ""),
        "scan": (scan, fields),
        "rate": ("1", "significance alert_every_days"),
        "track": (f"1, {score}", "alert_every_days run_every"),
    }
    return {
        name: _digest(name, version, _not_default(settings, own.split(), _DEFAULTS))
        for name, (version, own) in stages.items()
    }


def _baselines(settings: Json) -> str:
    if settings["method"] in ("ears", "farrington"):
        return "own"
    return "none" if settings["score"] in ("population", "permutation") else "forecast"


def _not_default(settings: Json, names: Iterable[str], defaults: Json) -> Json:
    own = {name: settings[name] for name in names if settings[name] != defaults[name]}
    if "events" in own:
        own["events"] = [_not_default(event, event, _EVENT_DEFAULTS) for event in own["events"]]
    return own


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def _layout(old: Any) -> str:
    return "/".join(old.baseline_recipe.split("/")[:3])


def _required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_(), nullable=False) for name in names]


def _goes_with(name: str, key: str) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger(), sa.ForeignKey(key, ondelete="CASCADE"), nullable=False)


def _sql(statement: str, **values: object) -> sa.CursorResult[Any]:
    return op.get_bind().execute(sa.text(statement), values)
