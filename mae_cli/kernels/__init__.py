"""Numba kernels: arrays in, arrays out.

None uses fastmath, so a cell's arithmetic is the same in a vector lane as in a scalar loop,
and its spikes do not depend on which cells share its tile.
"""
