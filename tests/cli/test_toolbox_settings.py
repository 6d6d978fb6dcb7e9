"""Each option of the toolbox works, or is refused by name with its counterpart."""

import pytest

from aladin_cli.core import toolbox_options
from aladin_cli.core.options import OptionLayer, resolve_options


@pytest.mark.parametrize(
    ("algorithm", "setting", "counterpart"),
    [
        ("aladin-alpha", "lamInit=true", "lambda0"),
        ("aladin-alpha", "eps=1e-8", "tolerance"),
        ("aladin-alpha", "plotInner=true", "inner_iterations"),
        ("aladin-alpha", "Del=[[1,0],[0,1]]", "mu_rule"),
        ("aladin-alpha", "Alg=ALADIN", "algorithm"),
        ("aladin-alpha", "solveQP=MOSEK", "qp_solver: ldl"),
        ("aladin-alpha", "solveQP=sparseBs", "qp_solver: ldl"),
        ("aladin-alpha", "solveQP=ipopt", "qp_solver: ldl"),
        ("aladin-alpha", "solveQP=quadprog", "qp_solver: ldl"),
        ("aladin-alpha", "rhoUpdate=false", "rho_growth"),
        ("admm", "rhoUpdate=true", "rho_rule: balanced"),
        ("admm", "rhoUpdate=1.5", "rho_rule"),
    ],
)
def test_a_refusal_names_the_counterpart(aladin, algorithm, setting, counterpart):
    refused = aladin(f"solve tutorial.yaml --algo {algorithm} --set {setting}")
    assert refused.code == 2
    assert f"option '{setting.partition('=')[0]}" in refused.err and counterpart in refused.err


@pytest.mark.parametrize(
    ("algorithm", "theirs", "ours"),
    [
        ("aladin-alpha", {"lamInit": "false", "plotInner": False}, {}),
        ("aladin-alpha", {"rhoUpdate": 1}, {"rho_growth": 1.0}),
        ("admm", {"rhoUpdate": "false"}, {"rho_rule": "fixed"}),
        ("aladin-alpha", {"parfor": "true"}, {"workers": 7}),
    ],
)
def test_a_setting_means_ours(monkeypatch, algorithm, theirs, ours):
    monkeypatch.setattr(toolbox_options, "usable_cpus", lambda: 7)
    given, meant = (
        resolve_options([OptionLayer({"algorithm": algorithm, **values})])
        for values in (theirs, ours)
    )
    assert given == meant
