"""Finding and ending the processes that a stage or a service has left behind."""

from collections.abc import Callable
from contextlib import suppress
from signal import Signals

import psutil


def signal_all(
    is_wanted: Callable[[psutil.Process], bool], number: Signals, seconds: float
) -> None:
    """Signal each process that is wanted, and wait up to ``seconds`` for them to end."""
    found = []
    for process in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            # Waiting for a zombie would never end.
            if process.status() != psutil.STATUS_ZOMBIE and is_wanted(process):
                process.send_signal(number)
                found.append(process)
    psutil.wait_procs(found, timeout=seconds)
