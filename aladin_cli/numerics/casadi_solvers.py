"""Silent, reproducible instances of the NLP solvers that come with CasADi."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.problem import Floats

_SILENT = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
Answer = dict[str, Floats]


class Watcher(ca.Callback):
    """Passes a solver's iterates to `see`, and stops it if that raises."""

    def __init__(self, nlp: dict[str, Any]) -> None:
        super().__init__()
        variables, rows = nlp["x"].numel(), nlp["g"].numel()
        self._sizes = {"x": variables, "lam_x": variables, "g": rows, "lam_g": rows, "f": 1}
        self.pass_to(lambda _: None)
        self.construct("watcher", {})

    def pass_to(self, see: Callable[[Answer], None]) -> None:
        self._see = see
        self.raised: BaseException | None = None

    def get_n_in(self) -> int:
        return ca.nlpsol_n_out()

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        size = self._sizes.get(ca.nlpsol_out(index))
        return ca.Sparsity(0, 0) if size is None else ca.Sparsity.dense(size)

    def eval(self, arguments: list[ca.DM]) -> list[int]:
        try:
            self._see(as_arrays(dict(zip(ca.nlpsol_out(), arguments, strict=True))))
        except BaseException as error:  # CasADi would swallow it
            self.raised = error
        return [int(self.raised is not None)]


def as_arrays(answer: dict[str, ca.DM]) -> Answer:
    return {name: value.full().ravel() for name, value in answer.items()}


def ipopt(nlp: dict[str, Any], settings: dict[str, Any], **casadi_options: Any) -> ca.Function:
    # Without an empty file name, a stray ipopt.opt in the working directory changes results.
    quiet = {"print_level": 0, "sb": "yes", "option_file_name": ""}
    options = _SILENT | {"ipopt": quiet | settings, "calc_lam_p": False} | casadi_options
    return ca.nlpsol("ipopt", "ipopt", nlp, options)


def derivatives(solver: ca.Function) -> dict[str, ca.Function]:
    """An IPOPT instance's derivatives, as options that spare another the differentiation."""
    names = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
    return {option: solver.get_function(name) for option, name in names.items()}


def sqpmethod(nlp: dict[str, Any], tolerance: float, **casadi_options: Any) -> ca.Function:
    quiet_qp = {"print_iter": False, "print_header": False, "print_info": False}
    options = _SILENT | {
        "qpsol": "qrqp",
        "qpsol_options": quiet_qp | {"error_on_fail": False},
        "convexify_strategy": "eigen-reflect",
        "max_iter_eig": 10_000,
        "max_iter": 200,
        "tol_pr": tolerance,
        "tol_du": tolerance,
        "min_step_size": np.finfo(float).eps,  # only the tolerance is to stop it
        "calc_lam_p": False,
        "print_header": False,
        "print_iteration": False,
        "print_status": False,
    }
    return ca.nlpsol("sqpmethod", "sqpmethod", nlp, options | casadi_options)


def spare_variables(free_variables: int, equalities: int) -> ca.SX:
    """Extra variables, to be given a quadratic cost and nothing else.

    IPOPT refuses more equalities than variables even when some are redundant, and ignores the
    objective when there are equally many.
    """
    return ca.SX.sym("spare", max(0, equalities + 1 - free_variables))
