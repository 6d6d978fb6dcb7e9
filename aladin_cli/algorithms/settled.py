"""The verdict on the rows that the data alone decide, before the first iteration.

No iteration can lessen their violation, and none sees it. It must be one that `feasibility` allows.
Like any other row's, it must also be small in proportion, so that a contradiction in tiny units is
found: in proportion to the row's terms, or to what its variables and parameters mean to other rows.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from aladin_cli.algorithms.feasibility import (
    ROUNDING,
    allowed_violations,
    as_violations,
    post_row_terms,
    post_row_values,
)
from aladin_cli.algorithms.share import Share
from aladin_cli.algorithms.stopping import (
    Stop,
    coupling_name,
    variable_name,
    written_constraint_name,
)
from aladin_cli.core.names import mention
from aladin_cli.core.problem import Floats, Mask
from aladin_cli.core.result import Status
from aladin_cli.network.rounds import Later
from aladin_cli.numerics.patterns import row_of_entries
from aladin_cli.numerics.vectors import finite_magnitudes, is_cancellation_noise, largest

_NEGLIGIBLE = 0.01
"""The share of a violation that may be a constant, or may cancel among its terms."""
_HOPS = 6
"""The rows between a parameter and an open row: the states that it fixes, and their copies."""


_ELSEWHERE = "A row of {} cannot hold, given its data and limits. Its own report names the row."


def post_settled_violation(share: Share) -> Later[float]:
    """The largest violation of these rows. Reading it raises Stop if one of them cannot hold."""
    functions, network, x = share.model.functions.whole, share.network, share.user_start
    sizes = _sizes_of_open_rows(share)
    values = np.append(functions.values(x)[functions.count :], share.fixed_residuals)
    violations = np.where(sizes == 0, as_violations(functions, values), 0.0)
    unheld = np.abs([*share.local.coupling.empty_rows.values()])
    own = largest(np.concatenate([violations, unheld]))
    found = network.post_max(own)

    def judged() -> float:
        (violation,) = found()
        if violation:
            is_rounding = _is_rounded_zero(unheld) & (unheld <= share.options.tolerance)
            if finding := _first_broken(share, violations, sizes, np.where(is_rounding, 0, unheld)):
                raise Stop(Status.FAILED if network.any(own != own) else Status.INFEASIBLE, finding)
        return violation

    return judged


def _sizes_of_open_rows(share: Share) -> Floats:
    """The size of each written row and slot; 0 for those that are settled or have become bounds."""
    functions, slots = share.model.functions, np.arange(share.network.slots)
    sizes = np.zeros(functions.whole.rows + slots.size)
    places = np.append(functions.template_rows, functions.whole.rows + slots)
    sizes[places] = np.where(share.model.settled, 0.0, share.sizes.rows)
    return sizes


def _first_broken(share: Share, violations: Floats, sizes: Floats, unheld: Floats) -> str:
    """The finding of some process, or "" if all rows hold."""
    network, tolerance = share.network, share.options.tolerance
    terms = post_row_terms(share.model.functions.whole, network, share.user_start)()
    is_small = violations <= max(tolerance, ROUNDING) * terms
    is_small |= (terms == 0) & _is_rounded_zero(violations)
    is_allowed = violations <= allowed_violations(terms, tolerance)
    if not network.any(not (is_small & is_allowed).all() or unheld.any()):
        return ""
    rows = _LinearisedRows(share)
    is_small |= violations <= tolerance * rows.spread_sizes(sizes)
    is_small |= rows.compare_data_with_zero() & (terms <= (1 + _NEGLIGIBLE) * violations)
    finding = _finding(share, np.where(is_small & is_allowed, 0.0, violations), unheld)
    return network.worst(bool(finding), finding, _ELSEWHERE)


def _is_rounded_zero(constants: Floats) -> Mask:
    """Which constants are rounding, as in 0 = 5e-17, whose terms were added before we saw them."""
    return (constants <= ROUNDING) | is_cancellation_noise(constants)


class _LinearisedRows:
    """The written rows and the slots, by the variables and then the parameters."""

    def __init__(self, share: Share) -> None:
        self._functions = functions = share.model.functions.whole
        self._network, self._x = share.network, share.user_start
        jacobian = functions.jacobian.matrix(functions.first_derivatives(self._x)[1])
        blocks = [[jacobian, functions.parameter_jacobian(self._x)], [share.network.matrix, None]]
        self._slopes = slopes = sp.bmat(blocks, "csr")
        slopes.data[~np.isfinite(slopes.data)] = 0.0
        slopes.eliminate_zeros()

    def compare_data_with_zero(self) -> Mask:
        """The rows without a constant, like `now <= 0`. Where nothing in such a row cancels, its
        violation has nothing to be in proportion to. A variable's own bound is a constant."""
        functions, x = self._functions, self._x
        on_bound = (x == functions.stack("lower")) | (x == functions.stack("upper"))
        data = np.append(np.where(on_bound, 0.0, x), functions.stack("p"))
        values = post_row_values(functions, self._network, x)()
        return np.abs(values - self._times(self._slopes, data)) <= _NEGLIGIBLE * np.abs(values)

    def spread_sizes(self, sizes: Floats) -> Floats:
        """Where a row has none: its change if all in it move enough to matter to some other row.

        A state of 1e-10 beyond a limit touches it if the dynamics work in metres, and breaks it if
        they work in nanometres.
        """
        slopes, rows = abs(self._slopes), row_of_entries(self._slopes)
        for _ in range(_HOPS):
            moves, known = np.full(slopes.shape[1], np.inf), np.where(sizes > 0, sizes, np.inf)
            np.minimum.at(moves, slopes.indices, known[rows] / slopes.data)
            sizes = np.where(sizes > 0, sizes, self._times(slopes, finite_magnitudes(moves)))
        return sizes

    def _times(self, slopes: sp.csr_matrix, vector: Floats) -> Floats:
        local, on_slots = np.split(slopes @ vector, [self._functions.rows])
        return np.append(local, self._network.sum_rows(on_slots))


def _finding(share: Share, violations: Floats, unheld: Floats) -> str:
    """Names the first row that is violated."""
    functions, empty_rows = share.model.functions.whole, [*share.local.coupling.empty_rows.items()]
    for row in np.flatnonzero(violations != 0)[:1].tolist():
        amount, slot = violations[row], row - functions.rows
        name, columns = (
            (coupling_name(share, slot), share.network.matrix[slot].indices)
            if slot >= 0
            else (written_constraint_name(share, row), functions.jacobian.zeros[row].indices)
        )
        if amount != amount:
            return f"The {name} is NaN for the given data and fixed variables. Check these."
        if not columns.size:
            return f"The {name} has no variable, and is violated by {amount:.3g}. Check its data."
        others = " and on its other variables" if columns.size > 1 or slot >= 0 else ""
        return (
            f"The {name} is violated by {amount:.3g} at best, given the other limits on "
            f"{variable_name(share, columns[0])}{others}. Check these."
        )
    for row, b in (empty_rows[index] for index in np.flatnonzero(unheld)[:1]):
        cause = f"The {mention('coupling', row)} has no variable and reads 0 = {b:g}."
        return f"{cause} Correct or remove it."
    return ""
