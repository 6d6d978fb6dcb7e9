"""The generated folder: it builds without a warning, and its loop is the file's."""

import re

import pytest
from generated import column, generate, library_sources, needs, output_of, rows_of, simulated
from places import PROBLEMS, SHARED, needs_shared

from aladin_cli import Solver, run_mpc
from aladin_cli.cli import main
from aladin_cli.reporting.csv_tables import csv_files

pytestmark = needs("cc")

SHARING = """
name: "odd */ names ??/"
data: {N: 5, need: "[1, 2, 3, 4, 3, 2, 1, 2, 3, 4, 3, 2]"}
parameters: {cap: 3.5}
variables: {peak: {lower: 0}}
objective: peak^2/10
subproblems:
  - name: Öfen
    for: i in range(2)
    parameters: {now: i, wanted: "need[:N]"}
    variables: {T: N + 1, heat: {shape: N, lower: 0}}
    objective: sumsqr(T[1:] - wanted) + (1 + i)*sumsqr(heat)/100
    constraints:
      - T[0] == now
      - T[1:] == T[:N] + heat - T[:N]^2/10
      - heat <= peak
coupling:
  - Öfen[0].heat + Öfen[1].heat <= cap/2
  - Öfen[0].T[1:]^2 + Öfen[1].T[1:]^2 <= 2*cap^2
mpc:
  steps: 6
  dt: 0.5
  update:
    Öfen[i].now: Öfen[i].T[1] - 0.1*(time > 1) for i in range(2)
    Öfen[i].wanted: need[step + 1:step + 1 + N] for i in range(2)
    cap: cap - 0.05
  record:
    'heat, "in" kW': "[[Öfen[i].heat[k] for k in range(2)] for i in range(2)]"
    peak: peak
    status: step
"""


@pytest.mark.parametrize(
    ("file", "converged", "margin"),
    [
        (PROBLEMS / "pendulums.yaml", 3091.617, 0.01),
        pytest.param(PROBLEMS / "tanks.yaml", 16.3984, 0.01, marks=pytest.mark.slow),
        pytest.param(PROBLEMS / "crossing.yaml", 6139.585, 0.03, marks=pytest.mark.slow),
        pytest.param(
            SHARED / "suites/loops/cartpole.yaml",
            1022.420,
            0.01,
            marks=[needs_shared, pytest.mark.slow],
        ),
    ],
    ids=lambda value: getattr(value, "stem", ""),
)
def test_two_iterations_a_step_cost_what_converged_steps_do(file, converged, margin, tmp_path):
    rows = simulated(generate(file, tmp_path, "--budget", 2))
    assert sum(column(rows, "cost")) == pytest.approx(converged, rel=margin)
    assert max(column(rows[1:], "iterations")) == 2
    assert min(float(row.get("closest", 1)) for row in rows) > 0.95


def test_shared_names_and_coupling_inequalities_give_the_loop_of_ipopt(tmp_path):
    (file := tmp_path / "ovens.yaml").write_text(SHARING, encoding="utf-8")
    rows = simulated(generate(file, tmp_path / "code", "--param", "cap=3.2"))
    central = Solver(file, algorithm="central", tolerance=1e-9)
    steps = run_mpc(central, parameters={"model": {"cap": 3.2}})
    expected = rows_of(csv_files(steps, "steps")["steps.csv"].removeprefix("\ufeff"))
    assert list(rows[0]) == list(expected[0])
    assert {(row["status_"], row["applied"]) for row in rows} == {("converged", "solution")}
    for name in set(rows[0]) - {"status_", "applied", "iterations", "solve_seconds"}:
        assert column(rows, name) == pytest.approx(column(expected, name), abs=2e-4), name


@needs("make", "nm")
def test_the_library_has_no_state_and_calls_only_math_and_string(tmp_path):
    folder = generate(PROBLEMS / "carts.yaml", tmp_path, "--steps", 3, "--data", "N=4")
    output_of(
        "make",
        "-s",
        "CFLAGS=-Werror -fno-pic -fno-stack-protector",
        "libcontroller.a",
        folder=folder,
    )
    listed = re.findall(
        r"(?m)^[0-9a-f ]* (\w) _?(\w+)$", output_of("nm", folder / "libcontroller.a")
    )
    assert {kind.upper() for kind, _ in listed} <= set("TRUS")
    outside = {name for kind, name in listed if kind == "U"} - {n for k, n in listed if k != "U"}
    assert outside <= {"memcpy", "memset", "log", "sqrt", "fabs"}
    for name in (*library_sources(folder), *(one.name for one in folder.glob("*.h"))):
        text = (folder / name).read_text(encoding="ascii")
        assert set(re.findall(r"#include <(.*)>", text)) <= {"math.h", "string.h"}
        assert not re.search(r"\b(while|goto) ?[(a-z]+[^ ]*[;{]|for \(;", text)


@needs("cmake", "make")
def test_cmake_builds_a_file_without_a_loop(tmp_path):
    folder = generate(PROBLEMS / "hs71.yaml", tmp_path)
    output_of("cmake", "-B", "build", "-DCMAKE_BUILD_TYPE=Debug", folder=folder)
    output_of("cmake", "--build", "build", folder=folder)
    (row,) = rows_of(output_of(folder / "build" / "simulate"))
    assert float(row["objective"]) == pytest.approx(17.0140173, abs=1e-5)


def test_alike_agents_share_their_functions(tmp_path):
    few, many = (
        generate(
            PROBLEMS / "pendulums.yaml",
            tmp_path / str(count),
            "--data",
            f"S={count}",
            "--data",
            "N=3",
        )
        for count in (3, 5)
    )
    assert (few / "functions.c").read_text() == (many / "functions.c").read_text()
    assert [one.name for one in many.glob("*_agent.h")] == ["cart_agent.h"]


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("constraints: [x^2 <= -1]", 1, "needs a first solution: infeasible"),
        ("mpc: {steps: 2, update: {p: 1 if x > 0 else 2}}", 2, "bad.yaml:4"),
    ],
)
def test_what_cannot_be_generated_leaves_no_folder(line, code, words, tmp_path, capsys):
    text = f"parameters: {{p: 1}}\nvariables: {{x: {{}}}}\nobjective: (x - p)^2\n{line}\n"
    (file := tmp_path / "bad.yaml").write_text(text)
    assert main(["generate", str(file), "-o", str(tmp_path / "code")]) == code
    assert words in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "code").exists()


def test_only_a_generated_folder_is_written_over(tmp_path):
    (tmp_path / "Makefile").write_text("mine")
    assert main(["generate", str(PROBLEMS / "booth.yaml"), "-o", str(tmp_path)]) == 2
    assert [one.read_text() for one in tmp_path.iterdir()] == ["mine"]
    for name in ("booth", "tutorial"):
        generate(PROBLEMS / f"{name}.yaml", tmp_path / "code")
    assert "left_agent.c" in (tmp_path / "code/Makefile").read_text()
