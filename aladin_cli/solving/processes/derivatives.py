"""One process's part in the sensitivities of a solution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aladin_cli.algorithms.barrier.loop import BarrierMethod
from aladin_cli.algorithms.barrier.newton_step import NewtonStep
from aladin_cli.algorithms.sensitivity import Defect, Perturbation, Sensitivity
from aladin_cli.algorithms.solver_state import SolverState
from aladin_cli.core.named_values import ParameterChange
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Floats
from aladin_cli.reformulations.presolve.step import Presolve


@dataclass(frozen=True)
class Derivatives:
    """Each array's last axis is that of the parameter's entries."""

    objective: Floats
    variables: Floats
    defects: list[Defect]


def own_derivatives(
    state: SolverState, presolve: Presolve, marks: list[ParameterChange], count: int
) -> Derivatives:
    """`marks` put k + 1 on each place of p that stands for entry k of the parameter."""
    share, whole, iterate = state.share, presolve.whole, state.iterate
    marked = [np.zeros(family.p.shape) for family in whole.families]
    for family, place, numbers in marks:
        marked[family][place] = numbers
    entry = np.concatenate([np.zeros(0), *(one.ravel() for one in marked)]) - 1
    x, point = iterate.point.at.user_x, share.to_user(iterate)[0]
    kept = np.zeros(whole.rows)
    kept[presolve.functions.template_rows] = np.append(point.equalities, point.inequalities)
    on_gradient = whole.mixed_derivatives(x, np.append(np.ones(whole.count), kept)).tocsc()
    on_values = whole.parameter_slopes(x).tocsc()
    written = presolve.invert(*share.to_user(iterate))[0]
    # The envelope theorem, for the problem as written, in which only the functions have parameters.
    weights = np.concatenate([np.ones(whole.count), written.equalities, written.inequalities])
    sensitivity = Sensitivity(share, _newton_step(state), iterate, state.latest.residuals)
    objective, variables, defects = np.zeros(count), np.empty((x.size, count)), []
    for k in range(count):
        places = np.flatnonzero(entry == k)
        gradient, values = (
            one[:, places] @ np.ones(places.size) for one in (on_gradient, on_values)
        )
        rows = values[whole.count :]
        variables[:, k], defect = sensitivity.of(
            Perturbation(gradient, rows, *presolve.rates(x, rows))
        )
        objective[k] = weights @ values
        defects.append(defect)
    objective = np.array(share.network.sum(*objective))
    objective[np.array(defects) >= Defect.INCONSISTENT] = np.nan
    return Derivatives(objective, variables, defects)


def _newton_step(state: SolverState) -> NewtonStep:
    """The method's own, whose pattern is analysed already, if its coordinator is a direct one."""
    method = state.method
    if isinstance(method, BarrierMethod) and method.coordinator.knows_inertia:
        return method.newton
    return NewtonStep(state.share, Options(algorithm="dip"))
