"""Models of many kinds converge on defaults when they are split automatically."""

from functools import cache
from pathlib import Path

import pytest
import yaml

from aladin_cli import load, solve

MODELS = yaml.safe_load(Path(__file__).with_name("varied_models.yaml").read_text())


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    @cache
    def problem_and_optimum(name):
        model = dict(MODELS[name])
        optimum, path = model.pop("optimum", None), tmp_path_factory.mktemp(name) / "model.yaml"
        path.write_text(yaml.safe_dump(model, sort_keys=False))
        problem = load(path)
        if optimum is None:
            reference = solve(problem, algorithm="central", split=1)
            assert reference.converged, reference.message
            optimum = reference.objective
        return problem, optimum

    return problem_and_optimum


@pytest.mark.parametrize("algorithm", ["aladin", "dip", "bilevel-cg"])
@pytest.mark.parametrize("name", MODELS)
def test_reaches_the_optimum(prepared, name, algorithm):
    problem, optimum = prepared(name)
    result = solve(problem, algorithm=algorithm, split=3)
    assert result.converged, result.message
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=0 if optimum else 1e-8)
