"""Log lines as JSON on standard error, from Forewarn and its libraries alike."""

import logging
import re
from typing import Any

import structlog

from forewarn_backend.core.settings import settings

# Forewarn logs no secret. This is for a library's error message that quotes one.
_SECRET = re.compile(
    r"\bfw_[\w-]{40,}|\bwhsec_[\w+/=]+|(?<=token=)[\w-]+|(?<=password=)[^\s&'\"]+"
    r"|(?<=Bearer )[\w.~+/=-]{8,}|(?<=forewarn_session=)[\w-]+|(?<=://)[^\s/@:]*:[^\s/]+(?=@)"
)


def configure_logs() -> None:
    shared: list[structlog.typing.Processor] = [
        structlog.stdlib.add_log_level,
        structlog.stdlib.add_logger_name,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                _without_secrets,
                structlog.processors.JSONRenderer(),
            ],
            foreign_pre_chain=shared,
        )
    )
    # Libraries stay at WARNING: their INFO lines hold URLs, which can hold secrets.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("forewarn_backend", "forewarn_worker", "forewarn_dashboard"):
        logging.getLogger(package).setLevel(logging.INFO)


def _without_secrets(_: Any, __: str, event: structlog.typing.EventDict) -> dict[str, Any]:
    return {name: _hidden(v) if isinstance(v, str) else v for name, v in event.items()}


def _hidden(text: str) -> str:
    for key in (settings().admin_key, settings().oidc_client_secret):
        if key and len(key) >= 8:
            text = text.replace(key.get_secret_value(), "***")
    return _SECRET.sub("***", text)
