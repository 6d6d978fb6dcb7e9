"""The values that `--show SUB.NAME` picks from a result."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import MODEL, Floats
from aladin_cli.core.result import Result

_FLAG = Location("--show")

SOLUTION, CONVERGENCE = "solution", "convergence"
"""The choices of a whole picture. A variable of such a name is chosen as `model.solution`."""


def split_choice(choice: str, subproblems: Collection[str]) -> tuple[list[str], str]:
    """The subproblems and the name in `cart[0].x`; `cart.x` and `cart[*].x` mean all carts."""
    owner, dot, name = choice.rpartition(".")
    if not dot and MODEL in subproblems:
        owner = MODEL
    if not owner or not name:
        cause = f"'{choice}' does not name a subproblem and its variable"
        remedy = f"Write it like 'cart[0].x' or 'cart.x', or give '{SOLUTION}' or '{CONVERGENCE}'."
        raise InputError(cause, remedy, _FLAG)
    prefix = owner.removesuffix("[*]") + "["
    members = [known for known in subproblems if known == owner or known.startswith(prefix)]
    if not members:
        remedy = did_you_mean(owner, subproblems) or "'aladin check' lists the subproblems."
        raise InputError(f"there is no subproblem '{owner}'", remedy, _FLAG)
    return members, name


def require_name(name: str, subproblem: str, known: Iterable[str]) -> None:
    if name not in (names := list(known)):
        cause = f"subproblem '{subproblem}' has no variable or parameter '{name}'"
        raise InputError(cause, did_you_mean(name, names) or f"It has: {', '.join(names)}.", _FLAG)


def chosen_values(result: Result, choice: str) -> dict[str, Floats]:
    """A variable's or parameter's values by subproblem."""
    members, name = split_choice(choice, dict.fromkeys([*result.solution, *result.parameters]))
    values = {}
    for member in members:
        own = {**result.parameters.get(member, {}), **result.solution.get(member, {})}
        require_name(name, member, own)
        values[member] = np.asarray(own[name], float)
    return values


def trajectories(array: Floats, axis: int | None = None) -> dict[str, Floats]:
    """An array's vectors along the time axis, by default its longest, by their index text."""
    if array.ndim < 2:
        return {"": array.ravel()}
    axis = time_axis(array) if axis is None else axis
    vectors = np.moveaxis(array, axis, -1)
    return {
        f"[{', '.join(map(str, [*index[:axis], ':', *index[axis:]]))}]": vectors[index]
        for index in np.ndindex(vectors.shape[:-1])
    }


def entries(array: Floats) -> dict[str, float]:
    """An array's numbers by their index text."""
    return {str(list(index)) if array.size > 1 else "": x for index, x in np.ndenumerate(array)}


def is_held(result: Result, member: str, length: int) -> bool:
    """Whether a trajectory has a value per interval, as it has beside one that is one longer."""
    lengths = {n for other in result.solution.get(member, {}).values() for n in np.shape(other)}
    return length + 1 in lengths and length - 1 not in lengths


def time_axis(array: Floats) -> int:
    """The axis that is taken for time: the longest, and of several such the last."""
    return max(reversed(range(array.ndim)), key=array.shape.__getitem__, default=0)


def first_entries(array: Floats, axis: int | None = None) -> dict[str, float]:
    """The start of each trajectory: what a closed loop applies of a plan."""
    return {
        index.replace(":", "0") or ("[0]" if array.ndim else ""): float(values[0])
        for index, values in trajectories(array, axis).items()
        if values.size
    }
