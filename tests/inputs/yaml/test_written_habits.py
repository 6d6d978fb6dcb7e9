"""One problem, written as different people write it, is the same problem."""

import json

import pytest
from numpy.testing import assert_array_equal

FORMS = {
    "greek": """
        subproblems:
          - name: Zürich
            data: {α: 2e0}
            variables: {θ: 2}
            objective: α·θ[0]² − θ[1]
            constraints:
              - θ[0] ≤ 1e1
    """,
    "yaml words": """
        subproblems:
          - data: {on: 2, off: 010}
            variables: {no: 2}
            objective: on*no[0]^2 - no[1]
            constraints: no[0] <= off
    """,
    "continued lines": """
        subproblems:
          - variables: {x: 2}
            objective: 2*x[0]^2
              - x[1]
            constraints:
              - x[0]
                <= 10
    """,
    "block scalars": """
        subproblems:
          - variables: {x: 2}
            objective: |
              2*x[0]^2
              - x[1]
            constraints:
              - >
                x[0]
                <= 10
    """,
    "merge keys": """
        subproblems:
          - <<: {variables: {x: 2}, objective: 0}
            objective: 2.*x[0].^2 - x[1]
            constraints: ["10 >= x[0]"]
    """,
    "json": json.dumps(
        {
            "subproblems": [
                {"variables": {"θ": 2}, "objective": "2*θ[0]**2-θ[1]", "constraints": ["θ[0]≤10"]}
            ]
        },
        indent="\t",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_functions(load_text, functions_at, form):
    objective, _, inequalities = functions_at(load_text(FORMS[form]), 0, [3, 5])
    assert objective == 13
    assert_array_equal(inequalities, [-7])


def test_a_file_pasted_with_its_code_fence_is_told_so(refusal):
    message = refusal("```yaml\nsubproblems: [variables: {x: 1}]\n```\n")
    assert "problem.yaml:1: the file begins with a Markdown code fence" in message
