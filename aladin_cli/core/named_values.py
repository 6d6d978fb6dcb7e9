"""Between stacked vectors and the user's values by subproblem and name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, Location, did_you_mean, summary
from aladin_cli.core.problem import (
    MODEL,
    Block,
    Family,
    Floats,
    Indices,
    NamedValues,
    Problem,
    Template,
    block_slices,
    unpack,
)

_SAME_PROBLEM = "Use results of the same problem, with the same sizes."

ParameterChange = tuple[int, tuple[int, slice], Floats]
"""The position of a family, a place in its p, and the new values."""


@dataclass(frozen=True)
class FamilyLayout:
    """The blocks of a family's vectors, without its functions."""

    members: Indices
    variables: tuple[Block, ...]
    parameters: tuple[Block, ...]
    constraints: tuple[Block, ...]
    multipliers: tuple[Block, ...]

    @staticmethod
    def of(family: Family) -> FamilyLayout:
        own = family.template
        blocks = own.variables, own.parameters, own.equalities + own.inequalities
        return FamilyLayout(family.members, *blocks, multiplier_blocks(own))


@dataclass(frozen=True)
class Rows:
    """The vectors of alike subproblems, one per row, each made of the same blocks."""

    members: Indices
    blocks: tuple[Block, ...]
    values: Floats


class Unpacked(Mapping[str, dict[str, Floats]]):
    """Values by subproblem and name, cut from their rows only when they are looked up."""

    def __init__(self, names: Sequence[str], groups: Sequence[Rows]) -> None:
        self.names, self.groups = names, groups

    @cached_property
    def _places(self) -> dict[str, tuple[Rows, int]]:
        places = {
            member: (group, row)
            for group in self.groups
            for row, member in enumerate(group.members.tolist())
        }
        return {self.names[member]: places[member] for member in sorted(places)}

    def group_of(
        self, names: Sequence[str], members: Indices, blocks: tuple[Block, ...]
    ) -> Rows | None:
        """The group of exactly these subproblems and blocks, in a time that only they decide."""
        group = self._by_first_member.get(int(members[0])) if members.size else None
        if not group or group.blocks != blocks or not np.array_equal(group.members, members):
            return None
        same = self.names is names or all(self.names[k] == names[k] for k in members.tolist())
        return group if same else None

    @cached_property
    def _by_first_member(self) -> dict[int, Rows]:
        return {int(group.members[0]): group for group in self.groups if group.members.size}

    def __getitem__(self, name: str) -> dict[str, Floats]:
        group, row = self._places[name]
        return unpack(group.blocks, group.values[row])

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return sum(group.members.size for group in self.groups)

    def __repr__(self) -> str:
        return repr(dict(self))


def pack(
    values: NamedValues,
    names: Sequence[str],
    members: Indices,
    blocks: tuple[Block, ...],
    what: str,
) -> Floats:
    """One row per member; `what` says in an error whose values these are."""
    if isinstance(values, Unpacked) and (group := values.group_of(names, members, blocks)):
        return group.values
    slices = block_slices(blocks)
    rows = np.empty((members.size, sum(block.size for block in blocks)))
    for row, name in zip(rows, [names[member] for member in members.tolist()], strict=True):
        own = values.get(name, {})
        for block, where in slices.items():
            if block.name not in own:
                raise InputError(
                    f"{what} has no '{block.name}' for subproblem '{name}'", _SAME_PROBLEM
                )
            array = np.asarray(own[block.name], float)
            if array.size != block.size:
                sizes = f"{array.size} values for {name}.{block.name}, which has {block.size}"
                raise InputError(f"{what} has {sizes}", _SAME_PROBLEM)
            row[where] = array.ravel(order="F")
    return rows


def require_rows(lam: Floats, count: int, what: str) -> Floats:
    """λ, if it has an entry for each of so many coupling rows."""
    if lam.size != count:
        raise InputError(f"{what} has {lam.size} coupling rows, not {count}", _SAME_PROBLEM)
    return lam


def subproblems_named(problem: Problem, name: str) -> list[int]:
    """One subproblem by its name, or all of a repeated entry as `cart` or `cart[*]`."""
    if name in problem.numbers:
        return [problem.numbers[name]]
    prefix = name.removesuffix("[*]") + "["
    found = [number for number, known in enumerate(problem.names) if known.startswith(prefix)]
    if not found:
        hint = did_you_mean(name, problem.names) or "'aladin check' lists the subproblems."
        raise InputError(f"there is no subproblem '{name}'", hint)
    return found


def parameter_named(
    problem: Problem, name: str, location: Location | None = None
) -> tuple[str, str]:
    """The owner and the parameter in `cart[0].now`. One of the top level needs no owner."""
    owner, dot, parameter = name.rpartition(".")
    if not dot and (problem.unsplit or problem.shares):
        owner = MODEL
    if not owner or not parameter:
        cause = f"'{name}' does not name a subproblem and its parameter"
        raise InputError(cause, "Write it like 'cart[0].now'.", location)
    return owner, parameter


def fitted(value: Any, block: Block, owner: str, may_be_infinite: bool = False) -> Floats:
    """A value for a variable or parameter as its entries in order; a number fills them all."""
    try:
        array = np.asarray(value, float)
    except (TypeError, ValueError):
        cause = f"{owner}.{block.name} cannot be {value!r}"
        raise InputError(cause, "Give a number or a list of numbers.") from None
    if array.size != 1 and array.squeeze().shape != np.empty(block.shape).squeeze().shape:
        shapes = f"has shape {list(block.shape)}, but the value has shape {list(array.shape)}"
        raise InputError(f"{owner}.{block.name} {shapes}", "Give that many values, or one for all.")
    if may_be_infinite and np.isnan(array).any():
        raise InputError(f"{owner}.{block.name} must be a number", "Replace the NaN.")
    if not may_be_infinite and not np.isfinite(array).all():
        raise InputError(f"{owner}.{block.name} must be finite", "Replace the NaN or infinity.")
    return np.broadcast_to(array.ravel(order="F"), block.size)


def multiplier_blocks(template: Template) -> tuple[Block, ...]:
    function = template.function
    return (
        Block("equalities", (function.numel_out(1),)),
        Block("inequalities", (function.numel_out(2),)),
        Block("lower", (function.numel_in(0),)),
        Block("upper", (function.numel_in(0),)),
    )


def tabulated(family: Family, x: Floats, multipliers: Floats) -> tuple[NamedValues, list[str]]:
    """The family's result tables, or else the cause of their failure."""
    try:
        return family.tabulate(x, family.p, multipliers) if family.tabulate else {}, []
    except Exception as error:
        # A table only presents the solution, so no fault in it may cost the solution.
        return {}, [str(error) if isinstance(error, InputError) else summary(error)]


def joined_tables(tables: list[tuple[Indices, NamedValues]]) -> dict[str, dict[str, Floats]]:
    """Tables of the same name as one, by subproblem; a column that one lacks is NaN there."""
    pieces: dict[str, list[Any]] = {}
    owners: dict[str, list[Indices]] = {}
    for members, own in sorted(tables, key=lambda entry: entry[0][0]):
        for name, columns in own.items():
            pieces.setdefault(name, []).append(columns)
            # Exact if the members have equally many rows; their own order is kept in any case.
            rows = _length(columns)
            owners.setdefault(name, []).append(members[np.arange(rows) * members.size // rows])
    order = {name: np.argsort(np.concatenate(own), kind="stable") for name, own in owners.items()}
    return {
        name: {
            column: np.concatenate([_column(piece, column) for piece in group])[order[name]]
            for column in dict.fromkeys(column for piece in group for column in piece)
        }
        for name, group in pieces.items()
    }


def _length(table: Mapping[str, Floats]) -> int:
    return len(next(iter(table.values()), ()))


def _column(table: Mapping[str, Floats], name: str) -> Floats:
    return table[name] if name in table else np.full(_length(table), np.nan)


def parameter_changes(
    problem: Problem, layouts: Sequence[FamilyLayout], parameters: NamedValues
) -> list[ParameterChange]:
    """Those that concern these families, checked."""
    places = {
        member: (family, row)
        for family, layout in enumerate(layouts)
        for row, member in enumerate(layout.members.tolist())
    }
    changes = []
    for name, values in parameters.items():
        for number in places.keys() & subproblems_named(problem, name):
            family, row = places[number]
            slices = block_slices(layouts[family].parameters)
            blocks = {block.name: block for block in slices}
            for key, value in values.items():
                if key not in blocks:
                    known = f"It has: {', '.join(blocks) or 'none'}."
                    is_top = problem.unsplit or (problem.shares and number == 0)
                    owner = "the model" if is_top else f"subproblem '{name}'"
                    cause = f"{owner} has no parameter '{key}'"
                    raise InputError(cause, did_you_mean(key, blocks) or known)
                block = blocks[key]
                changes.append((family, (row, slices[block]), fitted(value, block, name, True)))
    return changes
