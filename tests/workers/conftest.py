import pytest

from tilerender.lab.soak.kills import Rounds
from tilerender.lab.warm import wait_for_workers


@pytest.fixture(scope="package")
def rounds():
    return Rounds()


@pytest.fixture
def renderer(rounds):
    """It has one worker, which has started."""
    with rounds.renderer(workers=2) as renderer:
        wait_for_workers(renderer)
        yield renderer
