"""The worker processes: starting, waking, replacing and ending them."""

import os
import subprocess
import warnings
from contextlib import suppress
from typing import Any

from numpy.typing import NDArray

from .. import system

# Deaths in a row of workers that had not yet started, after which no more are tried. One that
# exits by itself will do so again; one that was killed may just have been unlucky.
_FAILED_STARTS, _KILLED_STARTS = 3, 30


class Child:
    def __init__(self, memory: int, seat: int, linger: float) -> None:
        self.seat = seat
        # The reading end stays open here too, so that calling a dead worker is no SIGPIPE.
        self._pipe = list(os.pipe())
        token, options = system.bequeath(memory)
        arguments = [str(token), str(seat), str(linger)]
        try:
            self.process = system.start_python(
                f"{__package__}.worker", arguments, {}, stdin=self._pipe[0], **options
            )
        except BaseException:
            self.hang_up()
            raise

    def wake(self) -> None:
        os.write(self._pipe[1], b"!")

    def hang_up(self) -> None:
        while self._pipe:
            os.close(self._pipe.pop())

    def end(self) -> None:
        self.hang_up()
        self.process.kill()
        with suppress(subprocess.TimeoutExpired):  # A killed process runs no further code.
            self.process.wait(timeout=1)


class Crew:
    """Keeps seats 1 to `workers` - 1 filled, for as long as that proves possible."""

    def __init__(self, memory: int, seats: NDArray[Any], workers: int, linger: float) -> None:
        self._memory, self._seats, self._linger = memory, seats, linger
        self._asleep, self._busy = seats["asleep"], seats["busy"]
        self._children: list[Child] = []
        self._vacancies = list(range(1, workers))
        self._false_starts = 0
        self._news: list[str] = []

    @property
    def pids(self) -> list[int]:
        return [child.process.pid for child in self._children]

    def any_busy(self) -> bool:
        return any(self._busy[child.seat] for child in self._children)

    def wake_sleepers(self) -> None:
        for child in self._children:
            if self._asleep[child.seat]:
                self._asleep[child.seat] = 0
                child.wake()

    def end_stopped(self) -> None:
        """Kill workers that were stopped in a job, which they would go on with when resumed."""
        for child in self._children:
            if self._busy[child.seat] and system.is_stopped(child.process.pid):
                child.end()

    def remove_dead(self) -> list[int]:
        """Empty the seats of dead workers. Return the exit codes of those that were in a job."""
        lost = []
        for child in [child for child in self._children if child.process.poll() is not None]:
            if self._busy[child.seat]:
                lost.append(child.process.returncode)
            self._children.remove(child)
            self._vacancies.append(child.seat)
            child.hang_up()
            self._note_death(child)
        return lost

    def fill_vacancies(self) -> None:
        while self._vacancies:
            seat = self._vacancies.pop(0)
            self._seats[seat] = 0
            try:
                self._children.append(Child(self._memory, seat, self._linger))
            except OSError as error:
                self._give_up(f"cannot start ({error})")

    def report(self) -> None:
        """Warn of what happened. Left until no run is open, since a warning can be an error."""
        while self._news:
            warnings.warn(self._news.pop(0), RuntimeWarning, stacklevel=2)

    def dismiss(self) -> None:
        self._vacancies.clear()
        while self._children:
            self._children.pop().end()

    def abandon(self) -> None:
        """In a forked child, let go of workers that are the parent's."""
        while self._children:
            child = self._children.pop()
            child.hang_up()
            child.process.returncode = 0

    def _note_death(self, child: Child) -> None:
        code, started = child.process.returncode, self._seats["started"][child.seat]
        killed = code < 0 and not system.crash_name(code)
        self._false_starts = 0 if started and killed else self._false_starts + 1
        if self._false_starts >= (_KILLED_STARTS if killed else _FAILED_STARTS):
            self._give_up(f"keep dying (exit code {code})")
        elif killed:
            self._news.append(f"a tilerender worker died (signal {-code}) and was replaced")

    def _give_up(self, reason: str) -> None:
        self._vacancies.clear()
        self._news = [f"tilerender workers {reason}; rendering goes on without them"]
