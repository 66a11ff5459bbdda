"""Upper bounds from prices, in arithmetic that owes nothing to an LP solver.

`lagrangian` turns any prices into a true bound. The backend calls it on the duals that it finds, and `check` calls it
again on a certificate, for a problem that it has read for itself.
"""
