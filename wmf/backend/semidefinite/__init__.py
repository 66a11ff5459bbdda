"""A bound that sees interference add up. `wmf.verifier.bound.semidefinite` says why it holds."""
