"""Findings that show themselves, in a terminal and in Jupyter."""

from __future__ import annotations

from wmf.spec.base import Spec


class Displayed(Spec):
    """Reaches up to `wmf.output` only when something is shown."""

    def __str__(self) -> str:
        return self._shown("text")

    def __repr__(self) -> str:
        return self._shown("text")

    def _repr_markdown_(self) -> str:
        return self._shown("markdown")

    def _shown(self, form: str, all_rows: bool = False) -> str:
        from wmf.output.lessons import shown

        return shown(self, form, all_rows)
