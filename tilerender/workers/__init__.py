"""Shared memory, jobs and the processes that run them. Knows nothing of graphics."""
