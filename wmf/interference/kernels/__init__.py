"""Compiled inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them."""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy")

# For functions that allocate nothing. Without reference counting, passing a tuple of twenty arrays costs nothing.
inner = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
