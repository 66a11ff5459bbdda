"""Scheduling a solution that is given: `wmf.schedule`."""
