"""The presolve as a reformulation: the bounds and rows that the methods see, and the way back."""

from __future__ import annotations

from aladin_cli.core.problem import Floats, Indices, Mask
from aladin_cli.network.network import Network
from aladin_cli.numerics.functions.stacked import StackedFunctions
from aladin_cli.numerics.starts import UserPoint
from aladin_cli.reformulations.presolve.propagation import Propagation
from aladin_cli.reformulations.presolve.singletons import SingletonRows


class Presolve:
    """All processes call its methods together. λ is held per slot."""

    def __init__(self, whole: StackedFunctions, network: Network, seeds: Indices) -> None:
        self.whole, self._singletons = whole, SingletonRows(whole)
        self.functions = self._singletons.functions
        """The functions without the rows that became bounds."""
        self._propagation = Propagation(self.functions, network, seeds)

    def limits(self) -> tuple[Floats, Floats, Mask]:
        """The bounds, and the settled rows and slots, at the parameters' present values."""
        return self._propagation.fix(*self._singletons.bounds())

    def rates(self, x: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """The derivatives of the bounds by a parameter, from those of the rows as written."""
        kept = rows[self.functions.template_rows]
        return self._propagation.rates(x, kept, *self._singletons.rates(rows))

    def apply(self, point: UserPoint, lam: Floats) -> tuple[UserPoint, Floats]:
        return self._propagation.apply(self._singletons.apply(point), lam)

    def invert(self, point: UserPoint, lam: Floats) -> tuple[UserPoint, Floats]:
        point, lam = self._propagation.invert(point, lam)
        return self._singletons.invert(point), lam
