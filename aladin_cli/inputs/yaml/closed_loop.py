"""The `mpc` block: from one step's solution to the next step's parameters."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.problem import MODEL, ClosedLoop, Floats, NamedValues
from aladin_cli.core.sketch import clock_at
from aladin_cli.inputs.yaml.dry_run import DryRun
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.references import Member, References
from aladin_cli.inputs.yaml.spec import ClosedLoopSpec
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language import syntax
from aladin_cli.language.arrays import fit
from aladin_cli.language.evaluator import evaluate, resolve
from aladin_cli.language.loops import loop_members
from aladin_cli.language.members import Members
from aladin_cli.language.parser import parse
from aladin_cli.language.relations import without_loop
from aladin_cli.language.scope import Binding, Scope, refused
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import (
    Array,
    Batched,
    Symbolic,
    Value,
    by_member,
    integer,
    numbers,
    scalar,
    shared,
)

Targets = Callable[[str, str], bool]
"""Chooses parameters by their subproblem and name."""

_NO_TIME = refused("this loop has no 'dt'", "Give 'mpc' one: the time from step to step.")


def build_closed_loop(
    parsed: ParsedFile, spec: ClosedLoopSpec, targets: Targets | None = None
) -> ClosedLoop:
    """`targets` limits the update to some parameters."""
    steps = _count(parsed, "steps", spec.steps)
    dt = None if spec.dt is None else _seconds(parsed, "dt", spec.dt)
    update = _Update(parsed, spec.update, dt, targets)
    update.check_syntax()
    record = _Record(parsed, spec.record, dt)
    axes = parsed.root.part(None, "mpc").named_parts("horizon_axis", spec.horizon_axis)
    return ClosedLoop(
        steps,
        update,
        record,
        DryRun(parsed, update, record),
        dt=dt,
        budget=None if spec.budget is None else _count(parsed, "budget", spec.budget),
        on_failure=spec.on_failure,
        horizons=spec.horizons,
        axes=dict(_horizon_axis(parsed, name, written) for name, written in axes.items()),
        shift=spec.shift,
        deadline=None if spec.deadline is None else _seconds(parsed, "deadline", spec.deadline),
        reads_clock=bool(re.search(r"\b(step|time)\b", _spelled([spec.update, spec.record]))),
    )


def _spelled(content: Any) -> str:
    """All the text in nested lists and mappings, with names as the language reads them."""
    if isinstance(content, dict | list):
        return " ".join(
            map(_spelled, [*content, *content.values()] if isinstance(content, dict) else content)
        )
    return canonical_name(str(content))


def _count(parsed: ParsedFile, key: str, content: Any) -> int:
    written = parsed.root.part(content, "mpc", key)
    with written.located():
        count = integer(written.evaluate(parsed.scope), f"'{key}'")
        if count < 1:
            raise InputError(f"'{key}' must be at least 1")
    return count


def _horizon_axis(
    parsed: ParsedFile, name: str, written: YamlValue
) -> tuple[tuple[str, str], int | None]:
    known = {
        f"{entry.name}.{variable.name}": (entry, position)
        for entry in parsed.entries
        for position, variable in enumerate(entry.variables.values())
    }
    whole = name if "." in name else f"{MODEL}.{name}"
    if whole not in known:
        remedy = did_you_mean(name, known) or "Name it without an index, as in 'cart.x'."
        raise InputError(f"there is no variable '{name}'", remedy, written.location)
    entry, position = known[whole]
    layouts = (layout for _, layout in entry.groups(entry.layout))
    dimensions = min((len(layout[position].shape) for layout in layouts), default=0)
    choices = {"none": None} | {str(axis): axis for axis in range(dimensions)}
    if str(written.content) not in choices:
        cause = f"'{name}' has no axis '{written.content}'"
        raise InputError(cause, f"Write {' or '.join(choices)}.", written.location)
    return (entry.name, whole.rpartition(".")[2]), choices[str(written.content)]


def _seconds(parsed: ParsedFile, key: str, content: Any) -> float:
    written = parsed.root.part(content, "mpc", key)
    with written.located():
        seconds = float(numbers(scalar(written.evaluate(parsed.scope), f"'{key}'")))
        if not 0 < seconds < np.inf:
            raise InputError(f"'{key}' must be positive and finite, not {seconds:g}")
    return seconds


@dataclass
class _StepFunction:
    """Expressions of the `mpc` block. For generated code they take and give `Symbolic` values."""

    parsed: ParsedFile
    expressions: dict[str, Any]
    dt: float | None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.parsed, self.expressions, self.dt)

    def _references(self, solution: NamedValues, parameters: NamedValues, step: int) -> References:
        """The names at one step. Whatever the file declares hides `step`, `dt` and `time`."""
        clock: dict[str, Binding] = dict.fromkeys(("dt", "time"), _NO_TIME)
        clock |= {name: np.asarray(value) for name, value in clock_at(step, self.dt).items()}
        scope, read = self.parsed.scope, partial(solved_value, solution, parameters)
        free = {name: value for name, value in clock.items() if name not in scope.bindings}
        return References(self.parsed, read, scope.child(free))


class _Record(_StepFunction):
    def __call__(
        self, solution: NamedValues, parameters: NamedValues, step: int
    ) -> dict[str, Floats]:
        values: dict[str, Any] = {}
        if not self.expressions:
            return values
        with self.parsed.evaluating():
            scope = self._references(solution, parameters, step).scope
            for name, written in self._parts.items():
                with written.located():
                    value = written.evaluate(scope)
                    values[name] = (
                        value if isinstance(value, Symbolic) else np.array(numbers(value), float)
                    )
        return values

    @cached_property
    def _parts(self) -> dict[str, YamlValue]:
        return self.parsed.root.part(None, "mpc").named_parts("record", self.expressions)


@dataclass(frozen=True)
class _Assignment:
    target: syntax.Attribute | syntax.Name
    written: YamlValue
    value: syntax.Node | None
    """The expression without its loop; None for a written number or list."""
    clauses: list[syntax.Clause]


@dataclass
class _Update(_StepFunction):
    targets: Targets | None = None
    """If given, only these parameters are worked out."""

    def __call__(
        self, solution: NamedValues, parameters: NamedValues, step: int = 0
    ) -> NamedValues:
        updated: dict[str, dict[str, Array]] = {}
        with self.parsed.evaluating():
            references = self._references(solution, parameters, step)
            scope, model = references.scope, references.model
            for assignment in self._assignments:
                with assignment.written.located():
                    passes = loop_members(assignment.clauses, scope, resolve)
                    wanted = self._wanted_passes(assignment, passes, references)
                    assign = partial(_assign, assignment, model)
                    for _, results in passes.groups(scope, assign, wanted):
                        for subproblem, name, value in results:
                            if name in updated.setdefault(subproblem, {}):
                                raise InputError(f"{subproblem}.{name} is updated twice")
                            updated[subproblem][name] = value
        return updated

    def check_syntax(self) -> None:
        _ = self._assignments

    def _wanted_passes(
        self, assignment: _Assignment, passes: Members, references: References
    ) -> Array | None:
        if self.targets is None:
            return None
        chosen = []
        for rows, member in passes.groups(
            references.scope, lambda scope, _: _owner(assignment, references.model, scope)
        ):
            name = _written_name(member, assignment.target.name)
            owners = np.broadcast_to(numbers(member.rows), len(rows))
            chosen += [
                row
                for row, owner in zip(rows, owners, strict=True)
                if self.targets(member.entry.names[owner], name)
            ]
        return np.sort(np.array(chosen, np.intp))

    @cached_property
    def _assignments(self) -> list[_Assignment]:
        assignments = []
        parts = self.parsed.root.part(None, "mpc").named_parts("update", self.expressions)
        for key, written in parts.items():
            target = parse(key, written.location)
            needs_owner = not self.parsed.model
            if not isinstance(target, syntax.Attribute | syntax.Name) or (
                needs_owner and isinstance(target, syntax.Name)
            ):
                remedy = f"Write '{'subproblem.' if needs_owner else ''}parameter: next value'."
                raise target.span.error("an update must name a whole parameter", remedy)
            is_expression = isinstance(written.content, str)
            value, clauses = without_loop(written.tree) if is_expression else (None, [])
            assignments.append(_Assignment(target, written, value, clauses))
        return assignments


def _written_name(member: Member, name: str) -> str:
    entry = member.entry
    return (
        entry.variables[name].name
        if name in entry.variables
        else str(entry.parameters[name].path[-1])
    )


def solved_value(
    solution: NamedValues, parameters: NamedValues, member: Member, name: str
) -> Value:
    source = solution if name in member.entry.variables else parameters
    name = _written_name(member, name)
    rows = np.atleast_1d(numbers(member.rows))
    values = [source[member.entry.names[row]][name] for row in rows]
    if isinstance(values[0], Symbolic):
        shared(Batched(rows), "a subproblem")
        return values[0]
    arrays = [np.asarray(one, float) for one in values]
    if len(arrays) == 1:
        return arrays[0]
    kinds: dict[tuple[int, ...], int] = {}
    shared(Batched(np.array([kinds.setdefault(a.shape, len(kinds)) for a in arrays])), "a shape")
    return Batched(np.array(arrays))


def _owner(assignment: _Assignment, model: Member | None, scope: Scope) -> Member:
    """The subproblems whose parameter the assignment sets."""
    target = assignment.target
    member = resolve(target.owner, scope) if isinstance(target, syntax.Attribute) else model
    if isinstance(member, Member) and target.name in member.entry.parameters:
        return member
    if isinstance(member, Member) and member.entry.spec.model:
        remedy = "A model's parameters are updated by the 'mpc' block of its own file."
    else:
        evaluate(target, scope)  # a name that does not exist has a better message
        known = member.entry.parameters if isinstance(member, Member) else ()
        remedy = f"{did_you_mean(target.name, known)} Only what is under 'parameters' can change."
    raise target.span.error(f"'{target.span.text}' is not a parameter", remedy.strip())


def _assign(
    assignment: _Assignment, model: Member | None, scope: Scope, passes: Array
) -> list[tuple[str, str, Any]]:
    target, member = assignment.target, _owner(assignment, model, scope)
    shape = evaluate(target, scope).shape
    value = (
        evaluate(assignment.value, scope)
        if assignment.value
        else assignment.written.evaluate(scope)
    )
    value = fit(value, shape, f"the next value of '{target.span.text}'")
    values = (
        [value] * len(passes)
        if isinstance(value, Symbolic)
        else np.array(np.broadcast_to(by_member(value), (len(passes), *shape)), float)
    )
    rows = np.broadcast_to(numbers(member.rows), len(passes))
    name = _written_name(member, target.name)
    return [(member.entry.names[row], name, one) for row, one in zip(rows, values, strict=True)]
