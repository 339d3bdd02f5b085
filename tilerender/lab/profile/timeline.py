"""What each worker did at each moment of a frame, and the same as a Chrome trace."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...stats import Stats
from ..results import Result

PYTHON_STAGES = ("prepare", "finish")
WAIT = "wait"


class Span(NamedTuple):
    """Times are whole nanoseconds since `render` began, so that neighbours meet exactly."""

    worker: int
    stage: str
    start_ns: int
    end_ns: int
    tile: int = -1


def spans_of(stats: Stats) -> list[Span]:
    """Return each worker's spans in order. They cover the frame, and none overlap."""
    frame_ns = round(stats.frame_ms * 1e6)
    work = [
        Span(job.worker, job.stage, round(job.start_ms * 1e6), round(job.end_ms * 1e6), job.tile)
        for job in stats._timeline()
    ]
    first, last = min(span.start_ns for span in work), max(span.end_ns for span in work)
    work += [Span(0, "prepare", 0, first), Span(0, "finish", last, frame_ns)]
    work.sort(key=lambda span: (span.start_ns, span.end_ns))
    return [
        span
        for worker in range(len(stats.worker_ms))
        for span in _with_waits([span for span in work if span.worker == worker], worker, frame_ns)
    ]


def _with_waits(work: list[Span], worker: int, frame_ns: int) -> Iterator[Span]:
    now = 0
    for span in work:
        if span.start_ns > now:
            yield Span(worker, WAIT, now, span.start_ns)
        yield span
        now = span.end_ns
    if frame_ns > now:
        yield Span(worker, WAIT, now, frame_ns)


def explained_ms(stats: Stats) -> float:
    """Return the time in which Python or some job was running. Waits explain nothing."""
    jobs = np.sort(stats._jobs, order="start_ms")
    gaps = jobs["start_ms"][1:] - np.maximum.accumulate(jobs["end_ms"])[:-1]
    return stats.frame_ms - float(gaps.clip(0).sum())


def chrome_trace(result: Result) -> dict[str, Any]:
    """Return a profile's timeline in the Trace Event Format, with a thread for each worker."""
    frame = result["frame"]
    events = [_name_event("process_name", 0, f"tilerender: {result['scene']}")]
    events += [_name_event("thread_name", n, worker_name(n)) for n in range(result["workers"])]
    for span in (Span(**fields) for fields in frame["timeline"]):
        event = {
            "name": "tile" if span.tile >= 0 else span.stage,
            "cat": "python" if span.stage in PYTHON_STAGES else span.stage,
            "ph": "X",
            "ts": span.start_ns / 1e3,  # Microseconds.
            "dur": (span.end_ns - span.start_ns) / 1e3,
            **_track(span.worker),
        }
        if span.tile >= 0:
            row, column = divmod(span.tile, len(frame["tile_ms"][0]))
            triangles = frame["tile_triangles"][row][column]
            event["args"] = {"row": row, "column": column, "triangles": triangles}
        events.append(event)
    about = {field: result[field] for field in ("format", "version", "created", "machine")}
    return {"traceEvents": events, "displayTimeUnit": "ns", "otherData": about}


def worker_name(worker: int) -> str:
    return f"worker {worker}" if worker else "worker 0 (caller)"


def _track(worker: int) -> dict[str, int]:
    return {"pid": 1, "tid": worker + 1}  # Viewers take thread 0 for the kernel's idle task.


def _name_event(kind: str, worker: int, name: str) -> dict[str, Any]:
    return {"name": kind, "ph": "M", **_track(worker), "args": {"name": name}}
