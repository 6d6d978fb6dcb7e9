"""Columns of CasADi expressions: picking their entries, and joining them."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from aladin_cli.core.problem import Indices


def take(column: ca.SX, positions: Indices) -> ca.SX:
    """The entries at `positions`, column by column, as a column."""
    if positions.size == 0:
        return ca.SX(0, 1)
    if positions.size == 1:
        return column.nz[positions.item()]
    return ca.vec(column.nz[positions.ravel(order="F").tolist()])


def join(columns: Sequence[ca.SX]) -> ca.SX:
    return columns[0] if len(columns) == 1 else ca.vertcat(ca.SX(0, 1), *columns)
