"""Seeing what a relaxation promises, why, and what packets make of the schedule."""
