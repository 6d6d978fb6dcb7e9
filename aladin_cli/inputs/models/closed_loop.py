"""The closed loop of a problem with models: the file's own `mpc` block, and those of the models."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from aladin_cli.core.problem import MODEL, ClosedLoop, Floats, NamedValues


def joined_loop(top: ClosedLoop | None, own: Mapping[str, ClosedLoop]) -> ClosedLoop | None:
    """`own` are the models' loops, by subproblem. Without `top`, the shortest sets the rules."""
    if not own:
        return top
    loops, rules = _Loops(top, own), top or min(own.values(), key=lambda loop: loop.steps)
    axes = {
        (name, variable): axis
        for name, loop in own.items()
        for (_, variable), axis in loop.axes.items()
    }
    return replace(
        rules,
        update=loops.update,
        record=loops.record,
        rehearse=loops.rehearse,
        reads_clock=any(loop.reads_clock for loop in filter(None, [top, *own.values()])),
        axes=axes | dict(top.axes if top else {}),
    )


@dataclass(frozen=True)
class _Loops:
    top: ClosedLoop | None
    own: Mapping[str, ClosedLoop]

    def update(self, solution: NamedValues, parameters: NamedValues, step: int) -> NamedValues:
        updated = dict(self.top.update(solution, parameters, step)) if self.top else {}
        for name, loop in self.own.items():
            if found := loop.update(_alone(solution, name), _alone(parameters, name), step):
                updated[name] = found[MODEL]
        return updated

    def record(
        self, solution: NamedValues, parameters: NamedValues, step: int
    ) -> dict[str, Floats]:
        record = self.top.record(solution, parameters, step) if self.top else {}
        for name, loop in self.own.items():
            found = loop.record(_alone(solution, name), _alone(parameters, name), step)
            record |= {f"{name}.{key}": value for key, value in found.items()}
        return record

    def rehearse(self, steps: int) -> None:
        for loop in filter(None, [self.top, *self.own.values()]):
            loop.rehearse(steps)


def _alone(values: NamedValues, subproblem: str) -> NamedValues:
    return {MODEL: values.get(subproblem, {})}
