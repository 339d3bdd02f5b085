import warnings

import pytest

from tilerender.formats import load


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a path relative to the model's folder."""

    def write(name, content):
        path = tmp_path / "project" / "model" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def opened(write):
    """Write a model, and load it."""
    return lambda name, content, **options: load(write(name, content), **options)
