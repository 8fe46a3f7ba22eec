"""Keeping a Prefect server to its owner. Its worker runs whatever the server is given."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lddm.core.atomic import replacing

_BOTH_ENDS = ("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING")


def lock(path: Path, origin: str) -> None:
    """From now on this process, and all that it starts, ask for and give a new credential.

    It is written to ``path``, which only its owner can read. Only pages from ``origin`` may ask.
    """
    credential = _random_credential()
    with replacing(path) as temporary:
        temporary.touch(0o600, exist_ok=False)
        temporary.write_text(credential, encoding="ascii")
    os.environ.update(
        dict.fromkeys(_BOTH_ENDS, credential), PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=origin
    )


@contextmanager
def locking_a_temporary_server() -> Iterator[None]:
    """The one that a flow starts for itself, where no other is named."""
    from prefect import settings

    if settings.PREFECT_API_URL.value():
        yield
        return
    credential = _random_credential()
    os.environ[_BOTH_ENDS[0]] = credential  # The server's process is given no secret setting.
    with settings.temporary_settings({getattr(settings, name): credential for name in _BOTH_ENDS}):
        yield


def _random_credential() -> str:
    return f"lddm:{secrets.token_urlsafe(24)}"
