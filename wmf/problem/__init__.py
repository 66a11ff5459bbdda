"""The whole problem: its type, how it is loaded, and which blocks it comes to."""

from wmf.problem.spec import Problem

__all__ = ["Problem"]
