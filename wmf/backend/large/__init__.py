"""Methods that need no LP, for networks on which the simplex method is too slow."""
