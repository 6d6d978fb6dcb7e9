"""Centrality correctors lengthen the steps that bounds cut short."""

import pytest

from aladin_cli import solve
from aladin_cli.algorithms.barrier import constants

# A train must cover a distance and stop, and starts far from any such run.
TRAIN = """
data: {N: 300, h: 1.5/N}
variables:
  x: {shape: N + 1, start: "range(N + 1)/N"}
  v: {shape: N + 1, start: 1.3}
  push: {shape: N, lower: 0, upper: 10, start: 10}
  brake: {shape: N, lower: 0, upper: 2, start: 2}
objective: h*sum(push*v[:N])
constraints:
  - x[1:] == x[:N] + h*v[:N]
  - v[1:] == v[:N] + h*(push - brake - 0.3 - 0.16*v[:N]^2 + 2*atan(20*(x[:N] - 1))/pi)
  - x[0] == 0
  - v[0] == 0
  - x[N] == 1.5
  - v[N] == 0
"""


def test_they_save_iterations_on_the_way_to_the_same_optimum(tmp_path, monkeypatch):
    (path := tmp_path / "train.yaml").write_text(TRAIN)
    result, reference = solve(path), solve(path, algorithm="central", tolerance=1e-10)
    monkeypatch.setattr(constants, "CENTRALITY_CORRECTORS", 0)
    without = solve(path)
    assert result.converged and result.objective == pytest.approx(reference.objective, rel=1e-4)
    assert result.iterations < without.iterations
