"""Composing blocks into a Pyomo model, and solving it with rows and routes added on demand."""
