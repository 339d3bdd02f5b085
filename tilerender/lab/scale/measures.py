"""The numbers by which scaling is judged."""

from collections.abc import Mapping

import numpy as np

from ...scene.checks import Array
from ...stats import Stats


def serial_fraction(times_ms: Mapping[int, float]) -> float | None:
    """Fit s in Amdahl's T(n) = T(1) * (s + (1 - s) / n) by least squares; None from T(1) alone.

    With one more count of workers, this is Karp and Flatt's measure. It takes in every loss, not
    only serial code, and is negative if the speed-up is better than linear.
    """
    ideal = 1 / np.array(list(times_ms))
    if len(ideal) < 2:
        return None
    loss = np.array(list(times_ms.values())) / times_ms[1] - ideal
    return float(loss @ (1 - ideal) / ((1 - ideal) @ (1 - ideal)))


def amdahl_speed_up(fraction: float, workers: Array) -> Array:
    return 1 / (fraction + (1 - fraction) / workers)


def imbalance(stats: Stats) -> float:
    """Return how much longer the busiest worker drew tiles than the average one, as a fraction."""
    busy = np.bincount(stats.tile_worker.ravel(), stats.tile_ms.ravel(), len(stats.worker_ms))
    return max(float(busy.max() / busy.mean() - 1), 0.0) if busy.any() else 0.0
