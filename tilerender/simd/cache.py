"""Machine code on disk. A damaged entry is a miss, and no entry is ever half written."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..files import replacing
from ..system import cache_folders, try_lock
from .target import target

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_LONGEST_WAIT, _NAP = 60.0, 0.05  # Seconds, for another process that is compiling.


def key_for(*ingredients: str) -> str:
    return hashlib.sha256(repr((target(), ingredients)).encode()).hexdigest()[:40]


def read(key: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / key).read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(key, code):
                return code
    return None


def write(key: str, code: bytes) -> None:
    """Use the first folder that takes it. If none does, the code is compiled again next time."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(folder / key) as file:
                file.write(_checksum(key, code) + code)
            return


@contextmanager
def turn_to_compile(key: str) -> Iterator[None]:
    """Let one process compile for all that start together. This only saves work."""
    with ExitStack() as held:
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = held.enter_context((folder / f"{key}.lock").open("ab"))
                deadline = time.monotonic() + _LONGEST_WAIT
                while not try_lock(lock.fileno()) and time.monotonic() < deadline:
                    time.sleep(_NAP)
                break
        yield


def _checksum(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _folders() -> list[Path]:
    if chosen := os.environ.get("TILERENDER_CACHE_DIR"):
        return [Path(chosen)]
    if numbas := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(numbas) / "tilerender"]
    return cache_folders()
