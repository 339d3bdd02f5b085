"""Made-up frames, whose every job's time is known."""

import numpy as np

from tilerender.lab.timing import Effort
from tilerender.stats import Job, Stats

LEAST_EFFORT = Effort(rounds=1, frames=1, burst_s=0)


def stats_of(jobs, frame_ms, workers=1, **fields):
    """`jobs` are tuples of Job's fields."""
    blank = dict.fromkeys(Stats.__dataclass_fields__)
    given = {"frame_ms": frame_ms, "worker_ms": np.zeros(workers), **fields}
    return Stats(**blank | given | {"_jobs": np.rec.fromrecords(jobs, names=Job._fields)})
