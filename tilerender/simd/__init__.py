"""Sixteen-lane values for Numba, and the way from a kernel to cached machine code."""
