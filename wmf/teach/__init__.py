"""Seeing how far off an LP is, why, and what packets make of the schedule."""
