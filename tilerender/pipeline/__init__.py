"""The fixed stages of a frame, as Numba kernels. Knows arrays, not scenes or processes."""
