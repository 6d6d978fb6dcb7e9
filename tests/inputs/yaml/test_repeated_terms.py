import numpy as np
import pytest
from numpy.testing import assert_allclose

GRID = """
    data:
      near: arange(30) %% 7
      far: (3*arange(30) + 1) %% 7
      g: linspace(1, 2, 30)
      base: 0.5
    functions:
      bend(d): sin(d)*base
      flow(a, b, g):
        let: {d: a - b}
        return: g*bend(d) + a^2
      spread(a, b, g): flow(a, b, g) - sum(a)
      first(a, b): a^2
    subproblems:
      - for: i in range(2)
        variables: {v: 7, spare: i}
        let:
          w: flow(v[near], v[far], g)
        objective: %s
        constraints:
          - scatter_add(w, near, 7) - 2*v == 1
          - %s
"""
V = np.random.RandomState(0).randn(7)
NEAR, FAR, G = np.arange(30) % 7, (3 * np.arange(30) + 1) % 7, np.linspace(1, 2, 30)


def flow(a, b, g):
    return g * np.sin(a - b) * 0.5 + a**2


W = flow(V[NEAR], V[FAR], G)


@pytest.mark.parametrize(
    ("objective", "inequality", "f", "h", "uses"),
    [
        ("3*sum(w)", "w/g <= 1", 3 * W.sum(), W / G - 1, [30]),
        ("0", "flow(v[far], v[0], 2) >= 0", 0, -flow(V[FAR], V[0], 2), [60]),
        ("0", "flow(v[far], 1, g)[:2] <= 0", 0, flow(V[FAR], 1, G)[:2], [30, 2]),
        ("0", "flow(v[far], v[0], g)^2 <= 0", 0, flow(V[FAR], V[0], G) ** 2, [30]),
        ("0", "flow(2*v[far], v[0], g) <= 0", 0, flow(2 * V[FAR], V[0], G), [30]),
        ("0", "first(v[0], v[far]) <= 0", 0, V[:1] ** 2, [30]),
        ("sumsqr(w)", "v[0] <= 0", W @ W, V[:1], []),
        ("v[0]*w[3]", "v[0] <= 0", V[0] * W[3], V[:1], []),
        ("0", "floor(w) <= 0", 0, np.floor(W), []),
        ("0", "spread(v[near], v[far], g) <= 0", 0, W - V[NEAR].sum(), [60]),
    ],
)
def test_terms_give_the_written_values(load_text, functions_at, objective, inequality, f, h, uses):
    problem = load_text(GRID % (objective, inequality))
    assert [len(term.columns) for term in problem.families()[0].template.terms] == uses
    actual = functions_at(problem, 0, V)
    for part, expected in zip(actual, (f, np.bincount(NEAR, W) - 2 * V - 1, h), strict=True):
        assert_allclose(part, expected, atol=1e-12, strict=bool(np.ndim(expected)))


def test_subproblems_share_the_kernel(load_text):
    first, second = (f.template.terms[0] for f in load_text(GRID % (0, "v <= 0")).families())
    assert first.kernel is second.kernel
    assert (first.columns.shape, first.constants.shape, first.weights.shape) == (
        (30, 2),
        (30, 1),
        (15, 30),
    )
