"""The typed parts of a problem, as users write them."""
