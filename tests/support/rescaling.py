"""A problem in other units of its variables, rows and objective."""

from dataclasses import replace

import casadi as ca
import numpy as np
import scipy.sparse as sp

from aladin_cli.core.problem import ReadyFamilies


def rescaled(problem, seed, decades=6):
    """The problem in y = units·x; the units; and the factor on the objective."""
    random = np.random.default_rng(seed)

    def factors(count):
        return 10 ** random.uniform(-decades, decades, count)

    units, (weight,), families = factors(problem.offsets[-1]), factors(1), []
    for family in problem.families():
        template = family.template
        assert not template.terms and template.linear is None
        for row, member in enumerate(family.members):
            own = units[problem.offsets[member] : problem.offsets[member + 1]]
            y, p = ca.SX.sym("y", own.size), ca.SX.sym("p", family.p.shape[1])
            f, *rows = template.function(y / own, p)
            rows = [one * ca.DM(factors(one.numel())) if one.numel() else one for one in rows]
            function = ca.Function("rescaled", [y, p], [weight * f, *rows])
            one = family.select(np.array([row]))
            moved = {key: getattr(one, key) * own for key in ("lower", "upper", "start", "scale")}
            families.append(replace(one, template=replace(template, function=function), **moved))
    coupling = problem.coupling
    rows = factors(coupling.b.size)
    coupling = replace(
        coupling,
        matrix=sp.csr_matrix(coupling.matrix.multiply(rows[:, None]).multiply(1 / units)),
        b=rows * coupling.b,
        lambda0=weight * coupling.lambda0 / rows,
    )
    families.sort(key=lambda family: family.members[0])
    return replace(problem, coupling=coupling, source=ReadyFamilies(families)), units, weight
