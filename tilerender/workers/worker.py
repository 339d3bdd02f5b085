"""A worker process: `python -m tilerender.workers.worker MEMORY SEAT LINGER`.

It sleeps on its standard input: a byte there is the call to work, and the end of it, to exit.
"""

import os
import sys
import time
from collections.abc import Callable

import numpy as np

from .. import system
from ..children import join_parent
from ..simd.loader import install
from ..simd.records import dtype_of
from .arena import address_of
from .board import JOIN, NOBODY, OUTDATED, TIME_UP, Board, Code


class Worker:
    def __init__(self, descriptor: int, number: int, linger: float) -> None:
        self._descriptor, self._number, self._linger = descriptor, number, linger
        self._header = system.map_memory(descriptor, dtype_of(Board).itemsize)
        self._board = np.frombuffer(self._header, dtype_of(Board))[0]
        self._seat = self._board["seats"][number]
        self._mapping, self._address = self._header, 0
        self._routines: list[Callable[..., int]] = []

    def serve(self) -> None:
        self._seat["started"] = 1
        while self._sleep():
            self._work()

    def _sleep(self) -> bool:
        self._seat["asleep"] = 1
        called = bool(os.read(sys.stdin.fileno(), 4096))
        self._seat["asleep"] = 0
        return called

    def _work(self) -> None:
        """Take jobs until there has been none for `linger` seconds."""
        if not self._catch_up():
            return
        work, last_job = self._routines[0], time.perf_counter()
        while time.perf_counter() - last_job < self._linger:
            status = work(self._address, 0, self._number, JOIN, 0)
            if status == OUTDATED and not self._catch_up():
                return
            if status in (TIME_UP, OUTDATED):
                last_job = time.perf_counter()
            system.yield_core()

    def _catch_up(self) -> bool:
        """Map all of the memory and load all of the code. Return whether jobs may be taken."""
        while (edition := int(self._board["edition"])) != self._seat["edition"]:
            if edition == NOBODY:
                return False
            size, (offset, count) = int(self._board["memory_size"]), self._board["code"].tolist()
            if edition != self._board["edition"]:
                continue  # The caller was changing them.
            if size > len(self._mapping):
                self._mapping = system.map_memory(self._descriptor, size)
                self._address = address_of(self._mapping)
            listed = np.frombuffer(self._mapping, dtype_of(Code), count, offset)
            for number, (start, length) in listed[len(self._routines) :].tolist():
                self._routines.append(install(number, self._mapping[start : start + length]))
            self._seat["edition"] = edition
        return bool(self._routines)


if __name__ == "__main__":
    memory, (seat, linger) = join_parent()
    Worker(memory, int(seat), float(linger)).serve()
    os._exit(0)  # There is nothing to flush, and the caller may be waiting.
