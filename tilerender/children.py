"""Child processes that cannot outlive their parent.

A child's standard input is a pipe whose writing end only the parent holds. However the parent
ends, the pipe does too, and the child with it.
"""

import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from io import FileIO

from . import system
from .guards import undisturbed

_children: "weakref.WeakSet[Child]" = weakref.WeakSet()


class Child:
    """Runs `python -m module`, which gets the file `shared` by calling `join_parent`."""

    def __init__(
        self, module: str, shared: int, arguments: Sequence[str], settings: Mapping[str, str]
    ) -> None:
        with undisturbed():
            token, options = system.bequeath(shared)
            # The reading end stays open here too, so that calling a dead child is no SIGPIPE.
            reading, writing = os.pipe()
            self._pipe = FileIO(reading, "r"), FileIO(writing, "w")
            try:
                self._process = system.start_python(
                    module, [str(token), *arguments], settings, stdin=reading, **options
                )
            except BaseException:
                self._hang_up()
                raise
            self.pid = self._process.pid
            _children.add(self)

    def call(self) -> None:
        """Send a byte to the child's standard input."""
        if not self._pipe[1].closed:
            self._pipe[1].write(b"!")

    def exit_code(self) -> int | None:
        """None while it lives; minus the number of a signal that ended it."""
        return system.exit_code(self._process)

    def wait(self) -> int:
        return self._process.wait()

    def end(self) -> None:
        self._hang_up()
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):  # A killed process runs no further code.
            self._process.wait(timeout=1)

    def _hang_up(self) -> None:
        for end in self._pipe:
            end.close()

    def _disown(self) -> None:
        self._hang_up()
        self._process.returncode = 0  # Nothing is sent to a process that has one.


def join_parent() -> tuple[int, list[str]]:
    """In a child, return the shared file and the arguments, and see to ending with the parent."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    return system.inherit(int(sys.argv[1])), sys.argv[2:]


def _exit_with_parent() -> None:
    system.wait_for_hang_up(sys.stdin.fileno())
    os._exit(0)


def _disown_all() -> None:
    for child in _children:
        child._disown()


system.at_fork(after_in_child=_disown_all)
