"""Experiments: benchmarks beside llvmpipe, scaling, the ladder and the profiler."""
