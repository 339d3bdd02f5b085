"""Occlusion queries against a finished depth image."""

from ..simd.jit import inlined, kernel
from ..simd.lanes import bits, iota
from ..simd.memory import load_run
from ..simd.records import WIDTH
from .requests import QUERIES_PER_JOB, Queries, Query


@inlined
def _anything_behind(batch: Queries, query: Query) -> bool:
    for y in range(query.top, query.bottom + 1):
        for x in range(query.left, query.right + 1, WIDTH):
            depth = load_run(batch.depth, y * batch.width + x)
            if bits((depth >= query.depth) & (iota() <= query.right - x)):
                return True
    return False


@kernel
def answer_queries(batch: Queries, job: int) -> None:
    for i in range(job * QUERIES_PER_JOB, min((job + 1) * QUERIES_PER_JOB, len(batch.queries))):
        batch.queries[i].visible = _anything_behind(batch, batch.queries[i])
