"""The little that the others must be told of a party's subproblems before they can set up."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydantic import field_validator

from aladin_cli.network.parties.session import Record, Session
from aladin_cli.solving.parties.view import View


class Introduction(Record):
    senses: list[int]
    """1 if an objective is maximised, and 0 if one is minimised."""
    borrowed: np.ndarray
    """As `View.borrowed`; each entry needs a copy and a coupling row."""

    @field_validator("borrowed")
    @classmethod
    def _has_two_rows(cls, borrowed: np.ndarray) -> np.ndarray:
        if borrowed.ndim != 2 or len(borrowed) != 2 or borrowed.dtype.kind != "i":
            raise ValueError("two rows of indices are due")
        return borrowed

    @staticmethod
    def of(view: View) -> Introduction:
        return Introduction(senses=sorted(map(int, view.shared.senses())), borrowed=view.borrowed())

    @staticmethod
    def of_all(each: Sequence[Introduction]) -> Introduction:
        senses = sorted({sense for one in each for sense in one.senses})
        return Introduction(senses=senses, borrowed=np.hstack([one.borrowed for one in each]))

    def check(self, view: View, session: Session, sender: int) -> Introduction:
        """Raises PartyLost if it does not fit the problem."""
        problem, (subproblems, columns) = view.loaded, self.borrowed
        shared = problem.offsets[1] if problem.shares else 0
        fits = (subproblems > 0) & (subproblems < len(problem.names))
        if not (fits & (columns >= 0) & (columns < shared)).all():
            raise session.rejected(sender, "it names variables that the top level does not have")
        return self
