"""Made-up grids, and the means to vary them."""

from pathlib import Path

import pytest

SUITE = Path(__file__).resolve().parents[3] / "shared" / "suites" / "power-flow"
needs_suite = pytest.mark.skipif(not SUITE.is_dir(), reason="the shared suites are absent")

TRIANGLE = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 2 40 10 0 0 1 1 0 230 1 1.1 0.9;
  3 1 90 30 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0;
  2 0 0 60 -60 1 100 1 100 10;
];
mpc.branch = [
  1 2 0.01 0.1 0.02 0 0 0 0 0 1 -360 360;
  2 3 0.02 0.2 0.04 0 0 0 0 0 1 -360 360;
  1 3 0.03 0.15 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.02 10 5 0 0 0;
  2 0 0 3 0.05 11 0 0 0 0;
];
"""

# Buses 7 and 8 are an island, and bus 99 is isolated. A limit of each kind binds at the optimum.
EVERYTHING = """\
function mpc = everything
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
  30  2 20 5  0 0  5 1 0  230 1 1.05 0.95;
  10  3 0  0  0 0  5 1 12 230 1 1.06 0.95;
  99  4 70 20 0 0  5 1 0  230 1 1.05 0.95;
  205 1 90 30 3 12 2 1 0  230 1 1.05 0.95;
  41  1 60 25 0 0  2 1 0  230 1 1.05 0.95;
  52  2 30 10 0 0  9 1 0  230 1 1.04 0.95;
  6   1 25 8  0 0  9 1 0  230 1 1.05 0.95;
  7   3 0  0  0 0  2 1 -5 230 1 1.02 1.02;
  8   1 15 4  0 0  9 1 0  230 1 1.05 0.95;
];
mpc.gen = [
  10  0 0 Inf -Inf 1 100 1 300 0   0 0   0   0  0   0;
  30  0 0 50  -50  1 100 0 500 0   0 0   0   0  0   0;
  30  0 0 60  -60  1 100 1 120 10  0 120 -60 12 -20 -10;
  30  0 0 3   -3   1 100 1 40  0   0 0   0   0  0   0;
  99  0 0 50  -50  1 100 1 100 0   0 0   0   0  0   0;
  52  0 0 70  -70  1 100 1 150 0   0 0   0   0  0   0;
  41  0 0 0   -10  1 100 1 0   -20 0 0   0   0  0   0;
  7   0 0 30  -30  1 100 1 50  0   0 0   0   0  0   0;
  6   0 0 9   -9   1 100 1 5   5   0 10  6   9  8   9;
];
mpc.branch = [
  10  30  0.01  0.08 0.04 0  0 0 0    0 1 -360 360;
  10  205 0.02  0.12 0.05 53 0 0 0    0 1 0    0;
  205 10  0.03  0.2  0.02 90 0 0 0    0 1 -360 360;
  30  205 0.001 0.01 0    0  0 0 0    0 0 -360 360;
  30  41  0.005 0.1  0.01 0  0 0 0.97 3 1 -30  30;
  205 41  0.02  0.15 0.03 0  0 0 0    0 1 -360 360;
  41  52  0.02  0.1  0.02 0  0 0 0    0 1 -4   360;
  52  6   0.01  0.09 0    0  0 0 1.02 0 1 -360 360;
  6   10  0.03  0.25 0.02 0  0 0 0    0 1 -360 0;
  99  6   0.01  0.1  0    0  0 0 0    0 1 -360 360;
  7   8   0.02  0.1  0    0  0 0 0    0 1 -360 360;
];
mpc.gencost = [
  2 900 0 3 0.01 8 100 0 0 0 0 0;
  2 0 0 2 1 0 0 0 0 0 0 0;
  2 0 0 4 0.0004 0.02 14 7 0 0 0 0;
  1 0 0 4 0 0 10 90 20 180 40 980;
  2 0 0 2 1 0 0 0 0 0 0 0;
  1 0 0 3 0 50 30 950 150 5750 0 0;
  1 0 0 2 -20 -4000 0 0 0 0 0 0;
  2 0 0 2 20 0 0 0 0 0 0 0;
  2 0 0 1 33 0 0 0 0 0 0 0;

  2 0 0 3 0.01 0 0 0 0 0 0 0;
  2 0 0 1 0 0 0 0 0 0 0 0;
  2 0 0 3 0.002 0 0 0 0 0 0 0;
  2 0 0 3 0.003 0 0 0 0 0 0 0;
  2 0 0 1 0 0 0 0 0 0 0 0;
  1 0 0 3 -70 35 0 0 70 70 0 0;
  2 0 0 1 0 0 0 0 0 0 0 0;
  2 0 0 1 0 0 0 0 0 0 0 0;
  2 0 0 2 9 0 0 0 0 0 0 0;
];
"""


def changed(case, old, new):
    assert case.count(old) == 1
    return case.replace(old, new)


def lattice(side):
    """A square mesh with a load at every bus and a generator at every fifth."""
    buses = range(1, side**2 + 1)
    lines = [(k, k + 1) for k in buses if k % side] + [(k, k + side) for k in buses[:-side]]
    tables = {
        "bus": [f"{k} {3 if k == 1 else 1} 10 3 0 0 1 1 0 230 1 1.1 0.9" for k in buses],
        "gen": [f"{k} 0 0 50 -50 1 100 1 120 0" for k in buses[::5]],
        "branch": [f"{f} {t} 0.01 0.08 0.01 {25 * (f % 3)} 0 0 0 0 1 -30 30" for f, t in lines],
        "gencost": [f"2 0 0 3 0.02 {10 + k % 7} 0" for k in buses[::5]],
    }
    matrices = (f"mpc.{name} = [{'; '.join(rows)}];\n" for name, rows in tables.items())
    return "mpc.version = '2';\nmpc.baseMVA = 100;\n" + "".join(matrices)
