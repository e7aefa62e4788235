"""The Celery application. Redis only wakes workers, so losing it costs time and nothing else."""

import os
from typing import Any

from celery import Celery, signals
from celery.utils.log import get_multiprocessing_logger

from forewarn_backend.core.broker import Broker
from forewarn_backend.core.logs import configure_logs
from forewarn_backend.core.settings import settings
from forewarn_backend.work import lanes

TICK_SECONDS = 1
_PRUNE_SECONDS = 600
_LONGEST_TASK_SECONDS = int(max(settings().most_hours, 6) * 3600)

# Celery lets its own variables override ours, and those on this machine are another program's.
for _name in [name for name in os.environ if name.startswith("CELERY_")]:
    del os.environ[_name]

_broker = Broker.of(settings().required("redis_url"))
app = Celery("forewarn")
app.conf.update(
    broker_url=_broker.celery_url,
    broker_use_ssl=_broker.tls,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"visibility_timeout": _LONGEST_TASK_SECONDS + 600} | _broker.sentinel,
    task_acks_late=True,
    task_ignore_result=True,
    task_default_queue=lanes.QUICK,
    task_time_limit=_LONGEST_TASK_SECONDS,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_proc_alive_timeout=60,
    beat_scheduler="celery.beat:Scheduler",  # keeps no file: the tick works out what is due
    beat_schedule={
        "tick": {"task": "forewarn.tick", "schedule": TICK_SECONDS, "options": {"expires": 10}},
        "prune": {"task": "forewarn.prune", "schedule": _PRUNE_SECONDS, "options": {"expires": 60}},
    },
)


def _use_our_logs(**_: Any) -> None:
    configure_logs()
    get_multiprocessing_logger().propagate = True  # it tells of a process that has died


signals.setup_logging.connect(_use_our_logs)
