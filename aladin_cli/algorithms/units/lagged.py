"""Sums for a fit that each process makes by itself, with what the others last told it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aladin_cli.core.problem import Floats
from aladin_cli.network.network import Network
from aladin_cli.network.rounds import Later


class LaggedSums:
    """Each sum has a name. The others' terms in it are those of their last call before `post`.

    A fit takes hundreds of sums, and so costs one round trip. In one process they are exact.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._on_rows: dict[str, Floats] = {}
        self._totals: dict[str, Floats] = {}
        self._others: dict[str, Later[Floats]] = {}
        self._told: dict[str, Floats] = {}

    def rows(self, name: str, own: Floats) -> Floats:
        self._on_rows[name] = own.copy() if self._network.waits else own
        return self._with_others(name, self._network.sum_rows.within(own))

    def totals(self, name: str, own: Sequence[float]) -> Floats:
        self._totals[name] = np.array(own, float)
        return self._with_others(name, self._totals[name])

    def post(self) -> None:
        """Every process must have taken sums of the same names."""
        network, self._told = self._network, {}
        if not network.waits:
            return
        for name, own in sorted(self._on_rows.items()):
            self._others[name] = network.sum_rows.post_others(own)
        for name, own in sorted(self._totals.items()):
            self._others[name] = _without(network.post_sum(*own), own)

    def _with_others(self, name: str, own: Floats) -> Floats:
        if name in self._others and name not in self._told:
            self._told[name] = self._others[name]()
        return own + self._told[name] if name in self._told else own


def _without(totals: Later[Sequence[float]], own: Floats) -> Later[Floats]:
    return lambda: np.array(totals()) - own
