"""A model that is split automatically gives the answers of the model as written."""

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from aladin_cli import InputError, Solver, solve
from aladin_cli.core.options import ALGORITHMS
from aladin_cli.core.problem import Block, Family, Template, unsplit_problem
from aladin_cli.reformulations.split.step import Split


class Written:
    """A model, and IPOPT's solution of it by way of CasADi alone."""

    def __init__(self, size, build, lower=-np.inf, upper=np.inf, start=0.5, **others):
        x, p = ca.SX.sym("x", size), ca.SX.sym("p")
        f, g, h = (ca.densify(ca.veccat(ca.SX(0, 1), *part)) for part in build(x, p))
        blocks = [
            (Block(name, (one.numel(),)),)
            for name, one in (("x", x), ("p", p), ("'g'", g), ("'h'", h))
        ]
        self.function = ca.Function("model", [x, p], [f, g, h])
        arrays = [np.full((1, size), one, float) for one in (lower, upper, start, np.nan)]
        family = Family(Template(self.function, *blocks), np.arange(1), *arrays, np.ones((1, 1)))
        self.problem = unsplit_problem("written", family, **others)
        self._nlp, self._equalities = {"x": x, "p": p, "f": f, "g": ca.vertcat(g, h)}, g.numel()
        below = np.repeat([0, -np.inf], [g.numel(), h.numel()])
        self._limits = {"lbx": lower, "ubx": upper, "x0": start, "lbg": below, "ubg": 0}

    def check(self, result, p=1.0, within=1e-5):
        quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-11}}
        found = ca.nlpsol("reference", "ipopt", self._nlp, quiet)(p=p, **self._limits)
        x, on_rows, on_bounds = (found[key].full().ravel() for key in ("x", "lam_g", "lam_x"))
        assert result.converged, result.message
        assert (list(result.solution), result.lambda_.size) == (["model"], 0)
        assert result.solution["model"]["x"] == approx(x, abs=within)
        assert abs(result.objective) == approx(abs(float(found["f"])), rel=within)
        own = result.multipliers["model"]
        rows = np.concatenate([own["equalities"], own["inequalities"]])
        assert rows == approx(on_rows, abs=10 * within)
        assert own["upper"] - own["lower"] == approx(on_bounds, abs=10 * within)


def chain(size=40, **others):
    """Short rows, long rows of both kinds, an active bound and a fixed variable used twice."""

    def build(x, p):
        goal = np.sin(np.arange(size))
        steps = [x[k + 2] - x[k] - 0.1 * ca.sin(x[k + 1]) for k in range(0, size - 2, 2)]
        objective = p * ca.sumsqr(x - goal) + 0.1 * x[0] * (x[-1] + x[size // 2])
        limits = [ca.sumsqr(x[1::2]) + x[2] - size / 20, ca.sum1(x) - 99, x[5] * x[6] - 4]
        return [objective], [*steps, ca.sum1(x[1::2] ** 3 / 9 + x[1::2]) - 1], limits

    lower, upper = np.full(size, -2.0), np.full(size, 2.0)
    lower[0] = upper[0] = 0.3
    upper[7] = 0.1
    return Written(size, build, lower, upper, **others)


@pytest.mark.parametrize("parts", [1, 2, 3, 7, "auto"])
def test_any_number_of_parts(parts):
    model = chain()
    result = solve(model.problem, split=parts)
    model.check(result)
    assert result.problem["subproblems"] == (1 if parts == "auto" else parts)
    assert result.problem["variables"] == 40


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm(algorithm):
    model = chain()
    model.check(solve(model.problem, split=2, algorithm=algorithm), within=1e-4)


def test_workers_get_a_part_each():
    model = chain()
    result = solve(model.problem, workers=2)
    model.check(result)
    assert result.problem["subproblems"] == result.solver["processes"] == 2


def test_a_maximum_is_reported_as_written():
    model, seen = chain(maximize=True), []
    result = Solver(model.problem, split=2).solve(observer=seen.append)
    model.check(result)
    assert result.objective < 0
    assert seen[-1].objective == result.history["objective"][-1] == approx(result.objective)


def test_warm_starts_pass_between_splits():
    model = chain()
    reference = solve(model.problem, algorithm="central", tolerance=1e-9)
    with Solver(model.problem, split=4) as solver:
        warm = solver.solve(warm_start=reference, reference=reference)
        model.check(warm)
        assert warm.iterations <= 2
        assert warm.history["distance"][-1] == approx(warm.verification["distance"], abs=1e-7)
        changed = solver.solve({"model": {"p": 3}}, warm_start=warm)
    model.check(changed, p=3)
    assert changed.parameters == {"model": {"p": [3]}}


def test_a_checkpoint_resumes_under_another_split():
    model, saved = chain(), []
    Solver(model.problem, split=2).solve(checkpoint=saved.append)
    with Solver(model.problem, split=3) as solver:
        model.check(solver.solve(resume=saved[0]))
        with pytest.raises(InputError, match="another problem"):
            solver.solve({"model": {"p": 2}}, resume=saved[0])


def test_sigma_names_the_models_variables():
    model = chain()
    result = solve(model.problem, split=2, algorithm="aladin-alpha", sigma={"x": 2})
    model.check(result)
    assert result.options["sigma"] == {"x": 2}


def test_long_sums_are_coupling_rows_and_parts_are_balanced():
    problem = Split(chain(2000).problem, 8).problem
    sizes = np.diff(problem.offsets)
    assert problem.coupling.b.size <= 3 + 2 * 8
    assert sizes.size == 8
    assert sizes.max() <= 1.1 * sizes.mean()


@pytest.mark.parametrize(
    "of_all",
    [
        lambda x: (ca.sum1(x) - 3) ** 2,
        lambda x: ca.sqrt(1 + ca.sumsqr(x)),
        lambda x: ca.log(ca.sum1(ca.exp(x))),
    ],
    ids=["square", "norm", "soft maximum"],
)
@pytest.mark.parametrize("in_objective", [True, False])
def test_a_nonlinear_function_of_a_long_sum_is_split(of_all, in_objective):
    def build(x, p):
        fit = p * ca.sumsqr(x - 0.3 - np.sin(np.arange(120)))
        return ([fit + of_all(x)], [], []) if in_objective else ([fit], [], [of_all(x) - 5])

    model = Written(120, build)
    parts = Split(model.problem, 4).problem
    assert parts.coupling.b.size <= 2
    assert np.diff(parts.offsets).max() <= 40
    model.check(solve(model.problem, split=4))


def test_bounds_stay_on_the_original():
    families = Split(chain().problem, 5).problem.families()
    lower = np.concatenate([family.lower[0] for family in families])
    assert np.count_nonzero(lower == -2) == 39


def test_a_small_model_gets_fewer_parts():
    model = Written(2, lambda x, p: ([ca.sumsqr(x - 2)], [], [x[0] * x[1] - 1]))
    result = solve(model.problem, split=50)
    model.check(result)
    assert result.problem["subproblems"] <= 2


def test_auto_does_not_cut_a_dense_model_to_pieces():
    dense = np.random.default_rng(0).normal(size=(400, 400))
    model = Written(400, lambda x, p: ([ca.norm_2(x) + ca.norm_2(dense[:3] @ x)], [], []))
    assert Split(model.problem, "auto").layout.coupling_rows <= 100


@pytest.mark.parametrize("algorithm", ["aladin", "admm"])
def test_converged_holds_at_the_merged_point(algorithm):
    """The rows are so steep that copies which agree to the tolerance still break them."""

    def build(x, p):
        return [ca.sumsqr(x - np.arange(6))], [1e5 * (x[1:] - x[:-1])], []

    model = Written(6, build)
    result = solve(model.problem, split=3, algorithm=algorithm)
    x = result.solution["model"]["x"]
    assert result.converged
    assert result.problem["coupling_rows"] > 0
    assert result.objective == approx(float(model.function(x, 1)[0]), rel=1e-13)
    assert np.ptp(x) <= 1e-6


def test_messages_speak_of_the_model():
    def build(x, p):
        return [ca.sumsqr(x)], [x[1:] - x[:-1]], [ca.sum1(ca.exp(x)) + 1]

    result = solve(Written(30, build, -1, 1).problem, split=3)
    assert result.status == "infeasible"
    assert "constraint 'h' is violated" in result.message
    assert not any(word in result.message for word in ("subproblem", "coupling", "model["))
