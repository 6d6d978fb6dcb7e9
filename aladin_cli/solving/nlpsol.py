"""A solver that is called, and answers, like one of `casadi.nlpsol`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from time import perf_counter, process_time
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.ipopt_options import ForeignOptions, in_ipopts_words
from aladin_cli.core.options import OptionLayer, resolve_options
from aladin_cli.core.problem import MODEL, Floats
from aladin_cli.core.result import Result, Status
from aladin_cli.inputs.python.casadi_model import problem_of_nlp, require_room
from aladin_cli.inputs.python.expression_values import ExpressionValues
from aladin_cli.inputs.python.labels import Labels
from aladin_cli.inputs.python.nlp import Nlp, read_dictionary, read_numbers
from aladin_cli.solving.aborted import as_warm_start
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.solver import Solver

_INPUTS = ("x0", "p", "lbx", "ubx", "lbg", "ubg", "lam_x0", "lam_g0")
_OUTPUTS = ("x", "f", "g", "lam_x", "lam_g", "lam_p")
_STATUSES = {
    Status.CONVERGED: ("Solve_Succeeded", "SUCCESS"),
    Status.MAX_ITERATIONS: ("Maximum_Iterations_Exceeded", "LIMITED"),
    Status.TIME_LIMIT: ("Maximum_WallTime_Exceeded", "LIMITED"),
    Status.INFEASIBLE: ("Infeasible_Problem_Detected", "INFEASIBLE"),
    Status.DIVERGED: ("Diverging_Iterates", "UNKNOWN"),
    Status.FAILED: ("Error_In_Step_Computation", "UNKNOWN"),
}
"""IPOPT's `return_status` and CasADi's unified one, which callers test for."""
_GENERAL_OPTIONS = """
    ad_weight ad_weight_sp bound_consistency calc_f calc_g calc_lam_p calc_lam_x calc_multipliers
    common_options compiler detect_simple_bounds discrete equality error_on_fail eval_errors_fatal
    expand gather_stats ignore_check_vec inputs_check jit jit_cleanup jit_name jit_options
    jit_temp_suffix max_num_dir min_lam monitor no_nlp_grad oracle_options print_time record_time
    regularity_check show_eval_warnings specific_options verbose verbose_init warn_initial_bounds
""".split()  # noqa: SIM905
"""Those of every solver in CasADi, which it does not list at run time."""
_KEPT_SET_UPS = 4
"""A controller that switches among a few sets of equalities sets each up once."""


def nlpsol(name: str, nlp: Any, options: Any = None, *rest: Any) -> Nlpsol:
    """CasADi's own form `nlpsol(name, plugin, nlp, options)` works too, whatever the plugin."""
    if isinstance(nlp, str):
        nlp, options, rest = options, next(iter(rest), None), rest[1:]
    if not isinstance(name, str) or not isinstance(nlp, Mapping) or rest:
        remedy = "Write nlpsol('solver', {'x': x, 'f': f, 'g': g}, options)."
        raise InputError("wrong arguments for nlpsol", remedy)
    if not isinstance(options, Mapping | None):
        raise InputError("the options are not a mapping", "Give a dict.")
    return Nlpsol(name, nlp, options or {})


class Nlpsol:
    """Bounds are given to each solve, and the rows' limits are parameters. Only which rows are
    equalities belongs to a set-up. `result` is the `Result` of the last call."""

    def __init__(self, name: str, nlp: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        self._name, self._nlp = name, read_dictionary(nlp, {"p": 0})
        self._layers, self._passed_over = _layers(options)
        resolve_options(self._layers)
        self._raises = bool(options.get("error_on_fail"))
        self._set_ups = lru_cache(_KEPT_SET_UPS)(self._set_up)
        self._statistics: dict[str, Any] = {}
        self.result: Result | None = None

    def name(self) -> str:
        return self._name

    def name_in(self) -> list[str]:
        return list(_INPUTS)

    def name_out(self) -> list[str]:
        return list(_OUTPUTS)

    def stats(self) -> dict[str, Any]:
        return dict(self._statistics)

    def call(self, arguments: Any) -> Any:
        return self(**arguments) if isinstance(arguments, Mapping) else list(self(*arguments))

    def __call__(self, *ordered: Any, **named: Any) -> Any:
        """Names give a dict, and all eight inputs in their order give a tuple."""
        if ordered and (named or len(ordered) != len(_INPUTS)):
            raise InputError("wrong arguments for the solver", f"Name them: {', '.join(_INPUTS)}.")
        for key in named.keys() - set(_INPUTS):
            remedy = f"{did_you_mean(key, _INPUTS)} It takes {', '.join(_INPUTS)}.".strip()
            raise InputError(f"the solver has no input '{key}'", remedy)
        clocks = perf_counter(), process_time()
        given = read_numbers(
            self._nlp, {"p": 0} | (named or dict(zip(_INPUTS, ordered, strict=False)))
        )
        self.result, lam_g = result, _ = self._solved(given)
        if result.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        x, own = result.solution[MODEL]["x"], result.multipliers[MODEL]
        f, g, lam_p = self._outputs(x, given["p"], lam_g)
        values = ca.DM(x), f, g, ca.DM(own["upper"] - own["lower"]), ca.DM(lam_g), lam_p
        self._statistics = self._described(
            result, perf_counter() - clocks[0], process_time() - clocks[1]
        )
        if self._raises and not result.converged:
            raise RuntimeError(f"{self._name}: {result.status}: {self._statistics['message']}")
        return values if ordered else dict(zip(_OUTPUTS, values, strict=True))

    def _solved(self, given: dict[str, Floats]) -> tuple[Result, Floats]:
        lbx, ubx, lbg, ubg = (given[key] for key in ("lbx", "ubx", "lbg", "ubg"))
        require_room(lbx, ubx, Labels(range(lbx.size), "x[{}]".format))
        require_room(lbg, ubg, self._nlp.row_labels)
        self._first = given
        solver = self._set_ups((lbg == ubg).tobytes())
        model = solver.problem.evaluate
        assert isinstance(model, ExpressionValues)
        start, lam_x = None, given["lam_x0"]
        if lam_x.any() or given["lam_g0"].any():
            rows, bounds = (
                model.ranges.rows.multipliers(given["lam_g0"]),
                np.maximum([-lam_x, lam_x], 0),
            )
            start = as_warm_start(solver.problem, solver.options, given["x0"], rows, bounds)
        p = _with_limits(given)
        request = Request(
            {MODEL: {"p": p}} if p.size else None,
            start,
            point=given["x0"],
            bounds=np.array([lbx, ubx]),
        )
        result = solver.carry_out(request)
        if MODEL not in result.solution:
            raise RuntimeError(f"{self._name}: {result.message}")
        return result, model.ranges.lam_g(result.multipliers[MODEL])

    def _set_up(self, equal: bytes) -> Solver:
        nlp, given, is_equal = self._nlp, self._first, np.frombuffer(equal, bool)
        count = is_equal.size
        limits = type(nlp.x).sym("limits", 2 * count)
        lower = limits[(np.arange(count) + count * is_equal).tolist(), 0]
        # A variable that is fixed now may be free at the next call.
        lbx = np.where(given["lbx"] < given["ubx"], given["lbx"], -np.inf)
        general = replace(
            nlp, p=ca.vertcat(nlp.p, limits), lbg=lower, ubg=limits[count:, 0], lbx=lbx
        )
        general = replace(general, ubx=given["ubx"], x0=given["x0"], p0=_with_limits(given))
        return Solver(problem_of_nlp(general, self._name, is_equal), *self._layers)

    @cached_property
    def _outputs(self) -> ca.Function:
        """f, g, and CasADi's λ_p = −∂L/∂p."""
        nlp: Nlp = self._nlp
        kind = type(nlp.x)
        f, g, lam_g = kind(nlp.f), kind(nlp.g), kind.sym("lam_g", nlp.g.numel())
        lam_p = -ca.gradient(f + ca.dot(lam_g, g), nlp.p) if nlp.p.numel() else kind(0, 1)
        return ca.Function("outputs", [nlp.x, nlp.p, lam_g], [*map(ca.densify, (f, g, lam_p))])

    def _described(self, result: Result, wall: float, processor: float) -> dict[str, Any]:
        status, unified = _STATUSES[result.status]
        figures = {"obj": "objective", "inf_pr": "violation", "inf_du": "stationarity"}
        return {
            "success": result.converged,
            "return_status": status,
            "unified_return_status": f"SOLVER_RET_{unified}",
            "message": in_ipopts_words(result.message),
            "iter_count": result.iterations,
            "iterations": {key: result.history[own] for key, own in figures.items()},
            "t_wall_total": wall,
            "t_proc_total": processor,
            "passed_over": self._passed_over,
        }


def _with_limits(given: dict[str, Floats]) -> Floats:
    return np.concatenate([given[key] for key in ("p", "lbg", "ubg")])


def _layers(options: Mapping[str, Any]) -> tuple[list[OptionLayer], list[str]]:
    """Our options among CasADi's and IPOPT's, and the names of those that mean nothing here."""
    if np.any(options.get("discrete", False)):
        raise InputError("integer variables are not supported", "Relax them, or fix their bounds.")
    foreign, passed_over = ForeignOptions(), list[str]()
    nested = {f"ipopt.{name}": value for name, value in dict(options.get("ipopt", {})).items()}
    for name, value in (nested | {k: one for k, one in options.items() if k != "ipopt"}).items():
        try:
            foreign.add(str(name).removeprefix("ipopt."), value, "options")
        except InputError:
            if name not in (*ca.nlpsol_options("ipopt"), *_GENERAL_OPTIONS):
                raise
            passed_over += [name] * (name not in ("error_on_fail", "discrete"))
    return foreign.layers(), passed_over + foreign.passed_over
