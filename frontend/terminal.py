"""Prints results to stdout and everything else to stderr. Users' text always stays text."""

import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console

# Markup is off, so brackets in a file's name mean nothing. Style with `style=` or `rich.text.Text`.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def plain(text: object) -> str:
    """Return text for one line, with control characters spelled out as escapes."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def describe(error: BaseException) -> str:
    """Say what went wrong in one line."""
    if isinstance(error, OSError) and error.strerror:
        named = isinstance(error.filename, str | os.PathLike)
        return f"{os.fspath(error.filename)!r}: {error.strerror}" if named else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return _one_line(error) or type(error).__name__


def say(text: object) -> None:
    """Print a line of a command's result."""
    _print_line(out, text)


def note(text: object) -> None:
    """Print a line that is no part of the result."""
    _print_line(err, text)


def warn(text: object) -> None:
    _print_line(err, f"warning: {_one_line(text)}")


def fail(text: object) -> None:
    _print_line(err, f"error: {_one_line(text)}")


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


@contextmanager
def progress(label: str, *, delay: float = 0.3) -> Iterator[Callable[..., None]]:
    """Yield `report(fraction, label=None)`, which moves a bar on stderr from 0 to 1.

    The bar shows on a terminal only, from the first report after `delay` seconds, and is gone
    at the end. It draws only when reported to, so it never disturbs a measurement.
    """
    if not err.is_terminal:
        yield lambda fraction, label=None: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=err, transient=True, auto_refresh=False, redirect_stdout=False)
    task = bar.add_task(plain(label), total=1)
    due = time.monotonic() + delay

    def report(fraction: float, label: str | None = None) -> None:
        nonlocal due
        bar.update(task, completed=fraction, description=label and plain(label))
        if time.monotonic() >= due:
            due = time.monotonic() + 0.05
            if not bar.live.is_started:
                shown.enter_context(bar)
            bar.refresh()

    with ExitStack() as shown:
        yield report


def _one_line(text: object) -> str:
    return re.sub(r"\s*\n\s*", " ", str(text).strip())


def _print_line(console: Console, text: object) -> None:
    printable = plain(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
    console.print(printable, soft_wrap=True)
