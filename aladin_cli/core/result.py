"""What a solve returns. Figures are in the user's units, norms are ∞-norms, times are seconds."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any

from aladin_cli.core.errors import InputError
from aladin_cli.core.sketch import Sketch

if TYPE_CHECKING:
    from aladin_cli.core.problem import Floats, NamedValues


class Status(str, Enum):
    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    DIVERGED = "diverged"
    FAILED = "failed"
    INTERRUPTED = "interrupted"

    def __str__(self) -> str:
        return self.value


class Applied(str, Enum):
    """What a step of a closed loop has passed on to the plant."""

    SOLUTION = "solution"
    ITERATE = "iterate"
    """The point at which the budget or the deadline has cut the solve."""
    PREVIOUS_PLAN = "previous_plan"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Progress:
    """One iteration, as an observer sees it; `Result.history` has a list for each figure."""

    iteration: int
    time: float
    objective: float
    consensus_violation: float
    stationarity: float
    local_step: float
    coordination_step: float
    active_set_changes: int
    inner_iterations: int
    feasibility: float = math.nan
    complementarity: float = math.nan
    violation: float = math.nan
    """The largest violation of any row, in the user's units."""


@dataclass
class Result:
    problem: dict[str, Any]
    """name, and the counts subproblems, variables and coupling_rows."""
    algorithm: str
    options: dict[str, Any]
    status: Status
    message: str
    iterations: int
    objective: float
    consensus_violation: float
    solution: NamedValues
    lambda_: Floats
    multipliers: NamedValues
    """Per subproblem the flat vectors equalities, inequalities, lower and upper."""
    kkt: dict[str, float]
    """stationarity, feasibility and complementarity, as the stop test measures them."""
    history: dict[str, list[float]]
    """The figures of `Progress`; with a reference also distance and objective_gap."""
    timing: dict[str, float]
    """total, setup, iterations, nlp, sensitivities, qp, regularization and plot."""
    communication: dict[str, int]
    """Floats as global and neighbor; messages as global_messages and neighbor_messages."""
    parameters: NamedValues = field(default_factory=dict)
    """The values solved for, of the subproblems that have parameters."""
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The columns of the tables that the problem file defines."""
    solver: dict[str, Any] = field(default_factory=dict)
    """qp_solver, local_solver, inner_algorithm and processes."""
    state: dict[str, Any] = field(default_factory=dict)
    """What a warm start needs beside the point, such as the barrier parameter."""
    verification: dict[str, Any] = field(default_factory=dict)
    """Against a reference: its status and objective, and the figures distance, relative_distance
    and objective_gap."""
    label: str = ""
    """What tells this result from the others of a comparison or a sweep."""
    table_errors: list[str] = field(default_factory=list)
    """Why `tables` is empty, if they could not be evaluated. The solution holds all the same."""
    time: float | None = None
    """The time of a step in a closed loop that has a `dt`: the step's number times `dt`."""
    dt: float | None = None
    applied: Applied | None = None
    """What the step passed to the plant; None outside a closed loop, or if it stopped there."""
    record: dict[str, Floats] = field(default_factory=dict)
    """The values of the loop's `record` at this step, by name."""
    record_errors: list[str] = field(default_factory=list)
    """Why `record` is empty, if it could not be evaluated."""
    pictures: Sketch = field(default_factory=Sketch)
    """What the pictures need beside the solution."""
    violation: float = math.nan
    """The largest violation of any constraint, coupling row or bound at the solution."""
    violated: str = ""
    """If time or iterations have run out: a row that the point does not keep, in words."""
    sensitivities: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By a parameter's name, the derivatives `objective` and `solution`, and a `note`."""

    def __post_init__(self) -> None:
        self._sizes: NamedValues = {}

    def fitted_sizes(self) -> NamedValues:
        """The variables' typical sizes, laid out as `solution`. Files do not hold them."""
        return self._sizes

    def set_fitted_sizes(self, sizes: NamedValues) -> None:
        self._sizes = sizes

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def accepted(self) -> bool:
        """Whether it has converged, or is a step of a closed loop that its budget has cut."""
        return self.converged or self.applied is Applied.ITERATE

    def value(self, expression: Any) -> Any:
        """The value at the solution of an expression of the CasADi model that was solved."""
        evaluate = vars(self).get("_evaluate")
        if evaluate is None:
            cause = "this result does not know the symbols of a CasADi model"
            remedy = "Only a solve of from_casadi(...) or an Opti does. Read `solution` instead."
            raise InputError(cause, remedy)
        return evaluate(expression)

    def evaluate_with(self, evaluate: Callable[[Any], Any]) -> None:
        """Gives `value` its meaning. This is no field, as it cannot be written to a file."""
        self._evaluate = evaluate

    def __getstate__(self) -> dict[str, Any]:
        # CasADi's symbols lose their identity in a pickle.
        return {key: value for key, value in vars(self).items() if key != "_evaluate"}
