"""Whole vectors are followed as affine forms. That must give what scalar expressions give."""

import casadi as ca
import numpy as np
import pytest
import yaml

from aladin_cli import load
from aladin_cli.language import terms
from aladin_cli.numerics.functions.symbolic import whole_function

AFFINE = [
    "2*x - y/3 + 1",
    "-(x[1:] - x[:-1])*w[1:]",
    "x[0]*w + y",
    "sum(x) - mean(y)",
    "M @ x",
    "x @ M.T",
    "A.T[2]",
    "A.T - 2*A.T",
    "sum(A, axis=0)",
    "sum(A, axis=1) + x",
    "dot(w, x - y)",
    "x[[3, 3, 0]] + y[-1]",
    "x*y + sin(2*x + 1) - y^2",
    "exp(x[1:])/2 - x[:-1]/y[1:]",
    "sumsqr(x - w) + sumsqr(A)",
    "flow(x, y, w) - flow(y, x, 2)",
    "0*sin(x) + x - x",
]
OTHERS = [
    "M @ A",
    "sin(x + y)",
    "x - mean(x)",
    "(x*y)*x",
    "flow(x, y, w)^2",
    "x^w",
    "norm_2(x - y)",
]


def template(folder, objective, constraint):
    content = {
        "data": {"w": "1 + arange(30)/10", "M": "reshape(cos(arange(120)), 4, 30)"},
        "functions": {"flow(a, b, g)": "g*a*sin(a - b)"},
        "subproblems": [
            {
                "name": "s",
                "variables": {"x": 30, "y": 30, "A": {"shape": [30, 3]}},
                **objective,
                "constraints": ["x + 1 == y", f"{constraint} <= 5"],
            }
        ],
    }
    (folder / "p.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return load(folder / "p.yaml").families()[0]


def evaluated(family):
    function = whole_function(family.template)
    x = ca.SX.sym("x", 150)
    outputs = ca.veccat(*function(x, family.p[0]))
    both = ca.Function("both", [x], [outputs, ca.jacobian(outputs, x)])
    return np.hstack([one.full() for one in both(np.random.default_rng(0).uniform(0.5, 2, 150))])


@pytest.mark.parametrize("expression", AFFINE + OTHERS)
@pytest.mark.parametrize("sense", ["objective", "maximize"])
def test_values_and_slopes(tmp_path, monkeypatch, expression, sense):
    arguments = (tmp_path, {sense: f"sum({expression})"}, expression)
    followed = template(*arguments)
    monkeypatch.setattr(terms, "_AFFINE_WORK", 0)
    plain = template(*arguments)
    assert (followed.template.linear is not None) == (expression in AFFINE)
    assert plain.template.linear is None
    np.testing.assert_allclose(evaluated(followed), evaluated(plain), rtol=1e-12, atol=1e-12)
