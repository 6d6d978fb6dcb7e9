"""Describes what users can rely on, as plain data.

Each release's `surface.json` is this script's output with that package on PYTHONPATH. It uses only
names that every release has. Write such a file at a release, and never to make a test pass.
"""

import inspect
import json
import re
from contextlib import redirect_stdout
from enum import Enum
from io import StringIO
from pathlib import Path

import casadi as ca
from typer.main import get_command

import aladin_cli
from aladin_cli.cli import main
from aladin_cli.cli.app import app
from aladin_cli.cli.exit_codes import ExitCode

PROBLEMS = Path(__file__).resolve().parents[2] / "problems"


def arguments(function):
    """Each as in a signature: `name`, `name=` if optional, `*name` or `**name`."""
    found = {"positional": [], "keyword": []}
    for name, parameter in inspect.signature(function).parameters.items():
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        optional = "" if parameter.default is parameter.empty else "="
        kind = "keyword" if parameter.kind >= parameter.KEYWORD_ONLY else "positional"
        found[kind].append(stars + name + optional)
    return found


def callables():
    found = {}
    for name in aladin_cli.__all__:
        exported = getattr(aladin_cli, name)
        if inspect.isclass(exported):
            if issubclass(exported, Enum):
                continue
            for member, value in vars(exported).items():
                if inspect.isfunction(value) and not member.startswith("_"):
                    found[f"{name}.{member}"] = arguments(value)
        if callable(exported):
            found[name] = arguments(exported)
    return found


def commands(command=None, path="aladin"):
    command = command or get_command(app)
    own = {"positional": [], "keyword": []}
    for parameter in command.params:
        optional = "" if parameter.required else "="
        if parameter.param_type_name == "argument":
            own["positional"].append(parameter.name + optional)
        else:
            own["keyword"] += [flag + optional for flag in parameter.opts]
    found = {path: own}
    for name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{path} {name}")
    return found


def key_paths(node, definitions, path=""):
    """The keys that a JSON Schema allows, as `subproblems.variables.lower`."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        # Without its own definition, a recursive one ends.
        others = {key: value for key, value in definitions.items() if key != name}
        yield from key_paths(definitions.get(name), others, path)
    for key, child in node.get("properties", {}).items():
        yield path + key
        yield from key_paths(child, definitions, f"{path}{key}.")
    inner = [node.get("items"), node.get("additionalProperties")]
    for child in (*inner, *node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
        yield from key_paths(child, definitions, path)


def printed(*words):
    with redirect_stdout(StringIO()) as output:
        assert main(words) == 0
    return output.getvalue()


def names():
    schema = json.loads(printed("schema"))
    options = aladin_cli.Options.model_json_schema()["properties"]
    keys = set(key_paths(schema, schema.get("$defs", {})))
    return {
        "exports": aladin_cli.__all__,
        "properties": [
            f"{name}.{member}"
            for name in aladin_cli.__all__
            for member, value in vars(getattr(aladin_cli, name)).items()
            if inspect.isdatadescriptor(value) and not member.startswith("_")
        ],
        "statuses": [f"{status.name}={status.value}" for status in aladin_cli.Status],
        "exit codes": [f"{code.name}={code.value}" for code in ExitCode],
        "options": list(options),
        "option values": [f"{k}={v}" for k in options for v in options[k].get("enum", ())],
        # Each algorithm's block under `options` only repeats the options.
        "problem keys": sorted(key for key in keys if not re.match(r"options\..*\.", key)),
    }


def built_in_python():
    x, y, p = ca.SX.sym("x", 1), ca.SX.sym("y", 2), ca.SX.sym("p", 1)
    left = aladin_cli.Subproblem(
        variables=x, objective=2 * (x - p) ** 2, parameters=p, parameter_values=[1.0], A=[[1.0]]
    )
    right = aladin_cli.Subproblem(
        variables=y,
        objective=(y[1] - 2) ** 2,
        equalities=y[0] + y[1] ** 3 - 4,
        inequalities=y[0] * y[1] - 1.5,
        lower=[-3.0, 0.0],
        upper=[3.0, 5.0],
        start=[1.0, 1.0],
        A=[[-1.0, 0.0]],
    )
    return aladin_cli.build_problem([left, right], b=[0.25])


def fingerprint(name):
    problem = built_in_python() if name == "python" else aladin_cli.load(PROBLEMS / name)
    return aladin_cli.solve(problem, max_iterations=0).problem["fingerprint"]


if __name__ == "__main__":
    problems = ["python", *sorted(path.name for path in PROBLEMS.glob("*.yaml"))]
    surface = {
        "names": names(),
        "signatures": callables() | commands(),
        "fingerprints": {name: fingerprint(name) for name in problems},
    }
    sections = (
        f' "{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n }"
        for title, section in surface.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
