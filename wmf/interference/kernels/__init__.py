"""Compiled inner loops. Every search builds on one test, `occupancy.fits`, so all models and features share them."""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)

# For functions that only kernels call and that allocate nothing. Without reference counting, passing a tuple of
# twenty arrays costs nothing; without a wrapper for Python, they compile several times faster.
inner = njit(error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
