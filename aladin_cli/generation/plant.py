"""The file's closed loop as C: its `update` and `record`, traced with symbols."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import ClosedLoop, Floats, Indices, block_slices
from aladin_cli.generation.c_text import Tables, characters, comment, number, struct
from aladin_cli.generation.controller import Controller, c_header, c_source, runtime_file
from aladin_cli.generation.headers import field_of
from aladin_cli.generation.kernels import Kernels, Program
from aladin_cli.language.limits import Budget
from aladin_cli.language.values import Shape, Space, Symbolic
from aladin_cli.reformulations.lifting.written import Group

_SPLIT_PLANT = "Choose by if_else(condition, a, b), so that the plant can be written as C."


def single_step() -> ClosedLoop:
    """For a file without an `mpc` block."""
    return ClosedLoop(1, lambda *_: {}, lambda *_: {}, lambda _: None)


class Plant:
    """The *state* is all variables and then all parameters, as `Written` has them."""

    def __init__(self, controller: Controller, loop: ClosedLoop) -> None:
        self._controller, self._loop = controller, loop
        self._written = written = controller.blueprint.written
        self._state = ca.SX.sym("state", written.size + written.p.size)
        self._variables = self._places(written.variables, 0)
        self._parameters = self._places(written.parameters, written.size)
        self.record_shapes: dict[str, Shape] = {}
        self._updated = list[int]()
        steps = range(loop.steps if loop.reads_clock else 1)
        self._records = [self._traced(self._record, step) for step in steps]
        # No update follows the last step.
        self._updates = [self._traced(self._update, step) for step in steps[: loop.steps - 1]]

    def _places(self, groups: list[Group], first: int) -> dict[str, dict[str, Indices]]:
        return {
            self._written.problem.names[member]: {
                block.name: (first + places[where]).reshape(block.shape, order="F")
                for block, where in block_slices(group.blocks).items()
            }
            for group in groups
            for member, places in zip(group.members, group.places, strict=True)
        }

    def _traced(self, function: Callable[..., list[ca.SX]], step: int) -> Program:
        space = Space(1, Budget())

        def symbols(places: Indices) -> Symbolic:
            entries = places.ravel(order="F").tolist()
            return Symbolic(
                self._state[entries, 0] if entries else ca.SX(0, 1), places.shape, space
            )

        given = (
            {
                owner: {name: symbols(one) for name, one in own.items()}
                for owner, own in named.items()
            }
            for named in (self._variables, self._parameters)
        )
        try:
            outputs = ca.densify(ca.vertcat(ca.SX(0, 1), *function(*given, step)))
        except InputError as error:
            error.cause = f"'simulate' cannot be generated: {error.cause}"
            error.remedy = error.remedy or _SPLIT_PLANT
            raise
        return Program.of(ca.Function("plant", [self._state], [outputs]), ["in"])

    def _record(self, solution: Any, parameters: Any, step: int) -> list[ca.SX]:
        record = self._loop.record(solution, parameters, step)
        shapes = {name: value.shape for name, value in record.items()}
        if step and shapes != self.record_shapes:
            raise InputError(f"the record changes its shape at step {step}", "Keep one shape.")
        self.record_shapes = shapes
        return [_by_rows(value) for value in record.values()]

    def _update(self, solution: Any, parameters: Any, step: int) -> list[ca.SX]:
        updated = self._loop.update(solution, parameters, step)
        keys = sorted((owner, name) for owner, own in updated.items() for name in own)
        places = [k for owner, name in keys for k in self._parameters[owner][name].ravel().tolist()]
        if step and places != self._updated:
            raise InputError(f"step {step} updates other parameters than the one before")
        self._updated = places
        return [_by_rows(updated[owner][name]) for owner, name in keys]

    def files(self, header: str, most_iterations: int, tables: Tables) -> dict[str, str]:
        """`header` is the first line that `simulate` prints."""
        loop, written, blueprint = self._loop, self._written, self._controller.blueprint
        kernels, variables, parameters = Kernels("kernel", "numbers"), [], []
        for agent in self._controller.agents:
            origins = blueprint.origins[agent.columns]
            own = blueprint.subproblem(agent.number) + np.arange(2)
            first, end = written.problem.offsets[own]
            places = np.flatnonzero((first <= origins) & (origins < end))
            variables.append(field_of(tables, origins[places], places))
            origins = written.size + blueprint.parameter_origins(agent.number)
            parameters.append(field_of(tables, origins, np.arange(origins.size)))
        records = sum(int(np.prod(shape)) for shape in self.record_shapes.values())
        description = struct(
            steps=loop.steps,
            budget=min(loop.budget or 0, most_iterations),
            first_budget=most_iterations,
            shifts=int(loop.shift),
            falls_back=int(loop.on_failure != "stop"),
            longest_fallback=self._longest_fallback(),
            dt=number(loop.dt or 0.0),
            sense=-1 if written.problem.maximize else 1,
            header="header",
            updates=len(self._updated),
            records=records,
            functions=len(self._records),
            update=_functions(self._updates, tables, kernels),
            record=_functions(self._records, tables, kernels),
            updated=tables.indices("updated", self._updated),
            first_state=tables.doubles("state", self._first_state()),
            variables=tables.array("aladin_field", "variables", variables),
            parameters=tables.array("aladin_field", "parameters", parameters),
        )
        sizes = {"STATE": self._state.numel(), "OUTPUTS": max(len(self._updated), records, 1)}
        macros = "\n".join(f"#define PLANT_{name} {count}" for name, count in sizes.items())
        return {
            **{name: runtime_file(name) for name in ("plant.h", "simulate.c")},
            "plant_sizes.h": c_header("plant_sizes", "The lengths of simulate's arrays.", macros),
            "plant.c": c_source(
                "The update and the record of the file's closed loop.",
                ["plant.h"],
                kernels.definitions("static "),
                tables,
                f"{comment(header)}\nstatic const char header[] = {characters(header)};",
                f"const plant_loop the_plant = {description};",
            ),
        }

    def _first_state(self) -> Floats:
        """With the parameters of the first solution, which need not be the file's."""
        blueprint, written = self._controller.blueprint, self._written
        state = np.append(np.zeros(written.size), written.p)
        for agent in self._controller.agents:
            origins = blueprint.parameter_origins(agent.number)
            state[written.size + origins] = agent.p[: origins.size]
        return state

    def _longest_fallback(self) -> int:
        lengths = (
            places.shape[axis]
            for owner, own in self._variables.items()
            for name, places in own.items()
            if (axis := self._loop.horizon_axis(owner, name, places.ndim)) is not None
        )
        longest = max(lengths, default=1)
        return self._loop.steps if longest == 1 else longest - 2


def _by_rows(value: Any) -> ca.SX:
    if not value.size:
        return ca.SX(0, 1)
    if isinstance(value, Symbolic):
        return value.column[value.grid.ravel().tolist(), 0]
    return ca.SX(ca.DM(np.ravel(value).astype(float)))


def _functions(programs: list[Program], tables: Tables, kernels: Kernels) -> str:
    """Steps that differ only in constants share a kernel, which reads those from a table."""
    alike: dict[str, list[int]] = {}
    for step, program in enumerate(programs):
        alike.setdefault(program.text, []).append(step)
    cells = {}
    for steps in alike.values():
        constants = np.array([programs[step].constants for step in steps])
        differing = np.flatnonzero((constants != constants[0]).any(axis=0))
        spelled = {k: f"numbers[{place}]" for place, k in enumerate(differing.tolist())}
        kernel = kernels.named(programs[steps[0]].body(spelled.get))
        for step, own in zip(steps, constants[:, differing], strict=True):
            cells[step] = struct(kernel=kernel, numbers=tables.doubles("numbers", own))
    return tables.array(
        "plant_function", "functions", (cells[k] for k in sorted(cells)), zero="{0}"
    )
