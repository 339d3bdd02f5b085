"""A renderer does not wait for its workers to start, so a measurement has to."""

import time

from ..errors import WorkerError
from ..renderer import Renderer

_PATIENCE_S = 60


def wait_for_workers(renderer: Renderer) -> None:
    """Return once every child process can take jobs."""
    seats = renderer._open_engine().pool._board["seats"][1 : renderer.workers]
    end = time.monotonic() + _PATIENCE_S
    while not seats["started"].all():
        if time.monotonic() > end:
            raise WorkerError(f"the workers did not start within {_PATIENCE_S} s")
        time.sleep(0.01)
