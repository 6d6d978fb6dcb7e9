"""Gives results what their pictures need to know of the problem."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

from aladin_cli.core.errors import summary
from aladin_cli.core.problem import NamedValues, Problem
from aladin_cli.core.result import Result
from aladin_cli.core.segments import Ties
from aladin_cli.core.sketch import Joins, Plot, Sketch, clock_at
from aladin_cli.solving.pictures.loop_signals import LoopSignals


class Sketcher:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def of_solve(self, result: Result) -> Sketch:
        if not result.solution:
            return Sketch()
        written = self._problem.plots
        return Sketch(self._joins, written(result, self._joins, {}) if written else [])

    def of_step(self, result: Result, applied: NamedValues, step: int) -> Sketch:
        """`applied` is the plan that the plant gets, which may be an older one than the step's."""
        written = self._problem.loop_plots
        if not written:
            return Sketch(self._joins, self._standard_plots(applied, result.parameters))
        clock = clock_at(step, result.dt)
        return Sketch(self._joins, written(replace(result, solution=applied), self._joins, clock))

    def _standard_plots(self, applied: NamedValues, parameters: NamedValues) -> list[Plot]:
        try:
            return self._signals.plots(applied, parameters)
        except Exception as error:
            # A picture only presents the loop, so no fault in it may cost the loop.
            return [Plot("States and inputs", [], role="plan", fault=summary(error))]

    @cached_property
    def _joins(self) -> Joins:
        return Ties(self._problem).joins()

    @cached_property
    def _signals(self) -> LoopSignals:
        return LoopSignals(self._problem)
