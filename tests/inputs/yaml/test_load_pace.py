"""A load that cannot end within the limits is refused long before it reaches them."""

import pytest

from aladin_cli.language import limits

LIMIT = 20_000
ONE = "subproblems:\n- variables: {x: 10}\n  "


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", LIMIT)
    monkeypatch.setattr(limits, "MAX_SYMBOLIC_ENTRIES", 10 * LIMIT)


@pytest.mark.parametrize(
    ("line", "what"),
    [
        ("objective: sum(sin(k*x[0]) for k in range(9000))", "evaluation steps"),
        ("objective: sum(i*j*x[0] for i in range(90) for j in range(90))", "evaluation steps"),
        ("constraints:\n  - k*x[0] <= 1 for k in range(9000)", "evaluation steps"),
        ("objective: sum(sum(k*repmat(x, 100)) for k in range(500))", "operations on variables"),
        ("for: i in range(5000)\n  objective: sum(ones(i))*x[0]", "evaluation steps"),
    ],
)
def test_a_hopeless_loop_is_refused_by_its_pace(refusal, line, what):
    message = refusal(ONE + line)
    assert "problem.yaml:" in message and f"too many {what} at the pace of this loop" in message


def test_a_few_costly_passes_do_not_condemn_a_loop(load_text, functions_at):
    costly = "sum(j*x[0] for j in range(200))"
    problem = load_text(ONE + f"objective: sum({costly} if k < 2 else x[1] for k in range(300))")
    assert functions_at(problem, 0, [1] * 10)[0] == 2 * 19_900 + 298


def test_calls_that_are_not_recursive_have_their_own_limit(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NESTED_CALLS", 20)
    functions = "functions:\n  g(a): a^2\n  f(a): sum(g(k*a) for k in range(30))\n"
    assert "calls within one call" in refusal(functions + ONE + "objective: f(x[0])")


def test_calls_that_double_are_refused_before_they_are_made(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STEPS", 100)
    doubling = "".join(f"  f{k + 1}(a): f{k}(a) + f{k}(a + 1)\n" for k in range(25))
    text = f"functions:\n  f0(a): a^2\n{doubling}{ONE}objective: f25(x[0])"
    assert "calls within one call" in refusal(text)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a: " + "[" * 100_000 + "]" * 100_000, "limit of 40 levels"),
        ("a: " + "[" * 100_000, "limit of 40 levels"),
        ("a: " + "{a: " * 100_000, "limit of 40 levels"),
        ("a: [" + "1," * 5_000_001 + "]", "limit of 5,000,000 values"),
    ],
    ids=["lists", "open lists", "mappings", "values"],
)
def test_huge_yaml_is_refused_by_the_name_of_its_limit(refusal, text, limit):
    assert limit in refusal(text)


def test_a_long_chain_of_functions_is_refused_by_its_depth(refusal):
    chain = "".join(f"  f{k + 1}(a): f{k}(a)\n" for k in range(1500))
    text = f"functions:\n  f0(a): a^2\n{chain}{ONE}objective: f1500(x[0])"
    assert "levels of function calls" in refusal(text)
