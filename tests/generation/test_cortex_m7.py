"""The pendulums on a Cortex-M7."""

import pytest
from cortex import TOOLS, emulated_loop, one_agent
from generated import column, generate, needs, rows_of, simulated
from places import PROBLEMS


@needs("cc", *TOOLS)
def test_an_agent_fits_and_the_loop_gives_the_same_result(tmp_path):
    folder = generate(PROBLEMS / "pendulums.yaml", tmp_path, "--budget", 2)
    flash, ram = one_agent(folder)
    assert flash <= 128_000 and ram <= 64_000
    there, here = rows_of(emulated_loop(folder)), simulated(folder)
    assert column(there, "cost") == pytest.approx(column(here, "cost"), rel=1e-6)
