"""What blocks are written against: the resolved instance, the shared Pyomo quantities, and rows on demand."""
