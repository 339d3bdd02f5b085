"""Lays a scene out in shared memory, as the records that the pipeline reads."""
