"""``python -m lddm.pipeline.offline`` is Prefect's command, with a server that fetches nothing.

The server asks GitHub for its lists of workers and blocks, whatever the telemetry settings. If that
fails it reads its own copies, so it is given an address that fails without a connection.
"""

from runpy import run_module

from prefect.server.api.collections import KNOWN_VIEWS

if __name__ == "__main__":
    KNOWN_VIEWS.update(dict.fromkeys(KNOWN_VIEWS, "offline:"))
    run_module("prefect", run_name="__main__")
