"""Solves a problem once in this process, to generate its code from that solution and its sizes."""

from __future__ import annotations

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import pack
from aladin_cli.core.options import OptionLayer, Options, resolve_options
from aladin_cli.core.problem import Problem
from aladin_cli.core.result import Result
from aladin_cli.generation.blueprint import Blueprint, Magnitudes
from aladin_cli.generation.kinds import require_generable
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.root import process_count
from aladin_cli.solving.team import Team

BARRIER_METHODS = ("aladin", "dip")


def options_for_code(problem: Problem) -> Options:
    """The file's, without those that only say how Python is to run."""
    own = resolve_options([problem.options])
    kept = {"tolerance": own.tolerance, "algorithm": "aladin"}
    fits = own.method in BARRIER_METHODS and not own.decentralized
    return own.model_copy(update={"workers": 1}) if fits else resolve_options([OptionLayer(kept)])


class Origin(Team):
    """A model without subproblems stays whole: a shift would cross the borders of its parts."""

    def __init__(self, problem: Problem, options: Options) -> None:
        if options.method not in BARRIER_METHODS or options.decentralized:
            cause = f"generated code has an interior-point method, and not {options.algorithm}"
            raise InputError(cause, "Choose aladin or dip, with a coordinator.")
        if process_count(options) > 1:
            raise InputError("compiled code runs in one process", "Leave out workers and MPI.")
        for family in problem.families():
            require_generable(family.template)
        super().__init__(problem, options.model_copy(update={"split": 1}))
        self._options = options
        self._latest: Result | None = None

    def _solve_parts(self, request: Request, hooks: Hooks) -> Result:
        self._latest = super()._solve_parts(request, hooks)
        return self._latest

    def blueprint(self) -> Blueprint:
        """Of the latest solve."""
        assert self._latest
        share, translation = self._root.share, self._translation
        problem, functions, sizes = translation.problem, share.model.functions, share.sizes
        whole, families = functions.whole, functions.whole.families
        rows, coupling = np.ones(whole.rows), np.ones(problem.coupling.b.size)
        rows[functions.template_rows], coupling[share.network.slot_row] = np.split(
            sizes.rows, [functions.rows]
        )
        x = [
            pack(self._latest.solution, problem.names, one.members, one.template.variables, "x")
            for one in families
        ]
        with np.errstate(all="ignore"):
            slopes = whole.first_derivatives(np.concatenate([one.ravel() for one in x]))[1]
        jacobian, magnitudes = whole.jacobian.matrix(slopes), {}
        for index, member in enumerate(whole.stack("members").tolist()):
            columns, own = slice(*whole.variable_starts[index : index + 2]), whole.rows_of(index)
            magnitudes[member] = Magnitudes(
                sizes.variables[columns], rows[own], jacobian[own][:, columns]
            )
        return Blueprint(
            problem,
            families,
            self._latest,
            translation.written,
            translation.lifting,
            translation.shift,
            magnitudes,
            sizes.objective,
            coupling,
            self._options.tolerance,
        )
