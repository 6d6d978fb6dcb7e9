"""Opens a subproblem's `model`: a problem file, an .nl file or a MATPOWER case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from aladin_cli.core.errors import InputError, Location, did_you_mean
from aladin_cli.core.problem import Block, ClosedLoop
from aladin_cli.formats.kinds import has_nl_suffix, is_case_file
from aladin_cli.formats.yaml_document import read_document
from aladin_cli.inputs.models.model import Model, require_shape
from aladin_cli.inputs.yaml.model_entry import ModelEntry
from aladin_cli.inputs.yaml.parsed_file import ParsedFile
from aladin_cli.inputs.yaml.problem_file import problem_of
from aladin_cli.inputs.yaml.spec import ProblemSpec, read_spec
from aladin_cli.language.tokens import canonical_name
from aladin_cli.language.values import Object, Value, constant, numbers

Shares = dict[Block, Location]


def read_model(
    parsed: ParsedFile,
    entry: ModelEntry,
    row: int,
    given: Mapping[str, Any],
    loop: ClosedLoop | None,
) -> Model:
    """The model of one member of an entry. `given` replaces more data, and `loop` is the file's."""
    written, scope = entry.written.part(entry.spec.model, "model"), entry.scope_of(row)
    with parsed.evaluating(), written.located():
        path = parsed.reader.path_of(written.content, written, scope)
        places = (variable.place.location for variable in entry.variables.values())
        shares = dict(zip(entry.layout(scope), places, strict=True))
        definitions = parsed.reader.definitions(entry.model_data())
        data = {name: _plain(one.evaluate(scope)) for name, one in definitions.items()}
    if not path.exists():
        others = did_you_mean(path.name, (one.name for one in path.parent.glob("*")))
        remedy = others or "A party that has only its own model gives --as, --peers and --key."
        cause = f"the model of '{entry.names[row]}' is missing: there is no file {path}"
        raise InputError(cause, remedy, written.location)
    if (data or given) and (is_case_file(path) or has_nl_suffix(path)):
        cause = f"{path.name} has no data, so '{next(iter(data | dict(given)))}' cannot be replaced"
        raise InputError(cause, "Change that file.", written.location)
    if is_case_file(path):
        with entry.written.part(None, "boundary").located():
            with parsed.evaluating():
                buses = numbers(entry.boundary(scope)).ravel().tolist()
            return _read_case(path, buses, shares)
    if has_nl_suffix(path):
        from aladin_cli.inputs.models.nl_model import read_nl_model

        return read_nl_model(path, dict(zip(entry.spec.shares, shares.items(), strict=True)))
    with written.located():
        return _read_problem_file(path, entry, shares, data, given, loop)


def _plain(value: Value | Object) -> Any:
    return value if isinstance(value, Object) else numbers(constant(value, "data"))


def _read_case(path: Path, buses: list[float], shares: Shares) -> Model:
    from aladin_cli.inputs.matpower.whole_grid import load_case

    return Model(load_case(path, buses, partial(_with_rows_for, shares)), shares, (path,))


def _read_problem_file(
    path: Path,
    entry: ModelEntry,
    shares: Shares,
    data: Mapping[str, Any],
    given: Mapping[str, Any],
    loop: ClosedLoop | None,
) -> Model:
    document = read_document(path)
    spec = read_spec(document, is_model=True)
    if spec.subproblems:
        remedy = "Write its variables at the top level, or list its parts in the problem file."
        raise InputError("a model has no subproblems", remedy, document.location(["subproblems"]))
    for name in data.keys() - set(map(canonical_name, spec.data)):
        remedy = did_you_mean(name, spec.data) or f"Its data are: {', '.join(spec.data) or 'none'}."
        place = entry.written.part(None, "data", name).location
        raise InputError(f"{path.name} has no data '{name}'", remedy, place)
    for share, location in shares.items():
        known = [*spec.variables, *spec.let]
        if share.name not in known:
            remedy = did_you_mean(share.name, known) or f"It has {', '.join(known)}."
            raise InputError(f"{path.name} has no variable or let '{share.name}'", remedy, location)
    adapted = _with_rows_for(shares, _within_loop(spec, loop))
    problem = problem_of(document, path, {**data, **given}, adapted)
    shapes = {block.name: block.shape for block in problem.variables(0)}
    for share, location in shares.items():
        require_shape(share, shapes.get(share.name, share.shape), location)
    has_objective = not spec.model_fields_set.isdisjoint(["objective", "maximize"])
    return Model(replace(problem, options=None), shares, (path,), has_objective)


def _with_rows_for(shares: Shares, spec: ProblemSpec) -> ProblemSpec:
    rows = [f"{share.name} == 0" for share in shares if share.name not in spec.variables]
    return spec.model_copy(update={"constraints": [*spec.constraints, *rows], "plots": {}})


def _within_loop(spec: ProblemSpec, loop: ClosedLoop | None) -> ProblemSpec:
    """The problem file's `mpc` block, if it has one, sets the clock of the model's."""
    if not spec.mpc:
        return spec
    clock: dict[str, Any] = {"steps": loop.steps if loop else spec.mpc.steps, "plots": {}}
    if loop and loop.dt:
        clock["dt"] = loop.dt
    own = None if clock["steps"] is None else spec.mpc.model_copy(update=clock)
    return spec.model_copy(update={"mpc": own})
