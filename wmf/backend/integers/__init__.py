"""Whole values for integer variables, and one path for demands that may not split."""
