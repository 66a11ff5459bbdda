"""From blocks to a Pyomo model, from that to sparse matrices, and the solvers that work on those."""
