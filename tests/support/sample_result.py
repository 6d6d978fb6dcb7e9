"""A small result, as a fixture for the tests of results files and of reports."""

import numpy as np
import pytest

from aladin_cli import Result, Status


@pytest.fixture
def result():
    return Result(
        problem={"name": "carts", "subproblems": 3, "variables": 14, "coupling_rows": 1},
        algorithm="aladin",
        options={"tolerance": 1e-8, "time_limit": None},
        status=Status.CONVERGED,
        message="The KKT residuals meet the tolerance.",
        iterations=2,
        objective=np.float64(0.1) + 0.2,
        consensus_violation=6.6531e-12,
        solution={
            "hub": {"y": np.array([0.5]), "s": np.array(2.0)},
            "cart[0]": {"x": np.arange(6.0).reshape(2, 3)},
            "cart[1]": {"x": -np.arange(6.0).reshape(2, 3)},
        },
        lambda_=np.array([0.75]),
        multipliers={"hub": {"equalities": np.zeros(0), "inequalities": np.array([3.0])}},
        kkt={"stationarity": 1e-9, "feasibility": 0.0, "complementarity": 1e-10},
        history={"objective": [1.0, 0.3], "active_set_changes": [np.int64(1), 0]},
        timing={
            "total": 4.0,
            "setup": 1.0,
            "iterations": 2.0,
            "nlp": 1.0,
            "sensitivities": 0.1,
            "qp": 0.5,
            "regularization": 0.02,
            "plot": 1.0,
        },
        communication={"global": 1200, "neighbor": 0, "global_messages": 8},
        parameters={"cart[0]": {"now": np.zeros(2)}, "cart[1]": {"now": np.ones(2)}},
        tables={"bus": {"number": np.array([7, 9]), "name": ["a", "b"], "v": np.ones(2)}},
        solver={"qp_solver": "ldl", "local_solver": "ipopt", "inner_algorithm": "none"},
        state={"barrier": 1e-9},
    )
