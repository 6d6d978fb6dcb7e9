"""The `plots` of a problem file and of its `mpc` block, evaluated at a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError, summary
from aladin_cli.core.problem import Floats, Problem
from aladin_cli.core.result import Result
from aladin_cli.core.segments import Ties
from aladin_cli.core.sketch import Curve, Joins, Plot, Style, clock_at
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.plot_scope import Unsolved, solved_scope, trial_scope
from aladin_cli.inputs.yaml.spec import CurveSpec, PlotSpec, validate
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import describe_shape, shared


def with_plots(problem: Problem, parsed: ParsedFile) -> Problem:
    """The problem with the file's plots, whose mistakes are found here, before any solve."""
    spec = parsed.spec
    plots = _Plots(parsed, spec.plots, stepwise=False) if spec.plots else None
    in_loop = _Plots(parsed, spec.mpc.plots, stepwise=True) if spec.mpc and spec.mpc.plots else None
    for written in filter(None, (plots, in_loop)):
        written.check(problem)
    return replace(problem, plots=plots, loop_plots=in_loop)


@dataclass(frozen=True)
class _WrittenCurve:
    label: str
    y: YamlValue
    x: YamlValue | None
    style: Style | None


@dataclass
class _Plots:
    parsed: ParsedFile
    specs: dict[str, PlotSpec]
    stepwise: bool
    """Whether a solution gives one point of each line, and not the whole of it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _Plots, (self.parsed, self.specs, self.stepwise)

    def __call__(self, result: Result, joined: Joins, clock: Mapping[str, float]) -> list[Plot]:
        plots = []
        for title, spec in self.specs.items():
            scales = spec.x_scale, spec.y_scale
            plot = Plot(_text(title), [], _text(spec.x_label), _text(spec.y_label), *scales)
            plot.x_names, plot.equal = list(map(_text, spec.x_names)), spec.equal
            try:
                with self.parsed.evaluating():
                    scope = solved_scope(self.parsed, result, joined, clock)
                    plot.curves = [self._evaluated(curve, scope) for curve in self._curves[title]]
            except Exception as error:
                # A plot only presents the solution, so no fault in it may cost the solution.
                plot.fault = _text(str(error) if isinstance(error, InputError) else summary(error))
            plots.append(plot)
        return plots

    def check(self, problem: Problem) -> None:
        loop = problem.closed_loop if self.stepwise else None
        clock = clock_at(0, loop.dt) if loop else {}
        scope = trial_scope(self.parsed, problem.coupling.b.size, Ties(problem).joins(), clock)
        for curves in self._curves.values():
            for curve in curves:
                try:
                    self._evaluated(curve, scope)
                except Unsolved:
                    continue

    @cached_property
    def _curves(self) -> dict[str, list[_WrittenCurve]]:
        owner = self.parsed.root.part(None, "mpc") if self.stepwise else self.parsed.root
        places = owner.named_parts("plots", self.specs)
        return {title: _curves_of(spec, places[title]) for title, spec in self.specs.items()}

    def _evaluated(self, curve: _WrittenCurve, scope: Scope) -> Curve:
        values = _numbers(curve.y, scope)
        y = self._lines(values, curve.y)
        x = self._lines(_numbers(curve.x, scope), curve.x) if curve.x else None
        style = curve.style or "line"
        if not self.stepwise and not values.shape and (x is None or x.size > 1):
            style, x = ("bars" if style == "bars" else "limit"), None
        if curve.x and x is not None:
            has_end = style in ("stairs", "limit") and x.shape[1] == y.shape[1] + 1
            if len(x) not in (1, len(y)) or (x.shape[1] != y.shape[1] and not has_end):
                cause = f"'x' has {self._extent(x)}, but 'y' has {self._extent(y)}"
                remedy = "Give an x for each y. Stairs may have one more, for their end."
                raise InputError(cause, remedy, curve.x.location)
        return Curve(_text(curve.label), y.tolist(), None if x is None else x.tolist(), style)

    def _lines(self, values: Floats, written: YamlValue) -> Floats:
        if self.stepwise and values.ndim > 1:
            cause = f"a step gives a point for each line, not {describe_shape(values.shape)}"
            raise InputError(cause, "Index it, as in x[:, 0].", written.location)
        if values.ndim > 2:
            cause = f"cannot draw {describe_shape(values.shape)}"
            remedy = "Index it down to a vector, or to a matrix with a row for each line."
            raise InputError(cause, remedy, written.location)
        return values.reshape(-1, 1) if self.stepwise else np.atleast_2d(values)

    def _extent(self, lines: Floats) -> str:
        if self.stepwise or len(lines) == 1:
            return f"length {lines.size}"
        return f"{len(lines)} rows of length {lines.shape[1]}"


def _curves_of(spec: PlotSpec, place: YamlValue) -> list[_WrittenCurve]:
    x = None if spec.x is None else place.part(spec.x, "x")
    if not isinstance(spec.y, dict):
        return [_WrittenCurve("", place.part(spec.y, "y"), x, spec.style)]
    if not spec.y:
        raise InputError("'y' is empty", "Write 'label: expression'.", place.location)
    curves = []
    for label, written in place.named_parts("y", spec.y).items():
        curve = _WrittenCurve(str(label), written, x, spec.style)
        if isinstance(written.content, dict):
            own = validate(CurveSpec, written.content, written.document, written.path)
            own_x = x if own.x is None else written.part(own.x, "x")
            curve = _WrittenCurve(
                str(label), written.part(own.y, "y"), own_x, own.style or spec.style
            )
        curves.append(curve)
    return curves


def _numbers(written: YamlValue, scope: Scope) -> Floats:
    with written.located():
        return shared(written.evaluate(scope), "what is drawn").astype(float)


def _text(text: str) -> str:
    """The text without the lone surrogates that YAML can spell and JSON cannot hold."""
    return text.encode(errors="replace").decode()
