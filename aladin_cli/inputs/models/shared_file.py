"""A problem as its file states it for all parties, whichever models each of them has."""

from __future__ import annotations

import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.named_values import Rows
from aladin_cli.core.problem import FIRST_PARAMETER_SOURCE, ClosedLoop, Problem, locate
from aladin_cli.inputs.models.assembly import ModelSource
from aladin_cli.inputs.yaml.closed_loop import Targets, build_closed_loop
from aladin_cli.inputs.yaml.data_overrides import GivenFile
from aladin_cli.inputs.yaml.dry_run import declared_parameters, traced_reads
from aladin_cli.inputs.yaml.families import FileSource
from aladin_cli.inputs.yaml.referenced_files import referenced_files

_SHARED_BITS = 40
"""The bits of a number that machines are sure to compute alike."""


class SharedFile:
    def __init__(self, problem: Problem) -> None:
        source = problem.source
        self._models = source if isinstance(source, ModelSource) else None
        file = self._models.file if self._models else source
        if problem.unsplit or not isinstance(file, FileSource):
            remedy = "Write one whose subproblems name each party's model; see docs/parties.md."
            raise InputError("parties need a problem file with subproblems", remedy)
        self.problem, self._parsed = problem, file.parsed
        self._interface = self._models.interface if self._models else problem

    def senses(self) -> set[bool]:
        """For each objective that is known here, whether it is maximised."""
        return self._models.senses() if self._models else {self.problem.maximize}

    def terms(self) -> dict[str, str]:
        """Digests of all that the parties must have alike, each under a name for messages."""
        content, coupling = self._parsed.document.value, self._interface.coupling
        terms = {
            f"'{key}' in the problem file": digest(value)
            for key, value in content.items()
            if key != "options" and value is not None
        }
        for name, value in self._parsed.overrides.items():
            terms[f"--data {name}"] = digest("a file" if isinstance(value, GivenFile) else value)
        matrix = coupling.matrix.sorted_indices()
        arrays = [self._interface.offsets, matrix.indptr, matrix.indices, matrix.data, coupling.b]
        arrays += [array for one in coupling.relations for array in (one.sources, one.constants)]
        terms["the coupling, as the data files give it"] = digest([self._interface.names, *arrays])
        return terms

    @cached_property
    def public_parameters(self) -> dict[int, list[str]]:
        """By subproblem, the parameters that others read: the top level's and the coupling's."""
        found: dict[int, list[str]] = {}
        if self.problem.shares:
            found[0] = [block.name for block in self.parameters(0).blocks]
        sources = [one.sources.ravel() for one in self.problem.coupling.relations]
        for source in np.unique(np.concatenate([np.arange(0), *sources])).tolist():
            if source >= FIRST_PARAMETER_SOURCE:
                owner, position = divmod(source - FIRST_PARAMETER_SOURCE, FIRST_PARAMETER_SOURCE)
                name = locate(self.parameters(owner).blocks, position)[0].name
                found[owner] = list(dict.fromkeys([*found.get(owner, []), name]))
        return found

    def parameters(self, subproblem: int) -> Rows:
        """Those that the problem file declares for a subproblem, with their values there."""
        return declared_parameters(self._parsed, subproblem)

    def closed_loop(
        self, targets: Targets, steps: int
    ) -> tuple[ClosedLoop | None, set[tuple[str, str]]]:
        """The loop that updates only the `targets`, and what the file's part of it reads.

        Raises InputError for what would go wrong in so many steps.
        """
        spec, top, reads = self._parsed.spec.mpc, None, set[tuple[str, str]]()
        if spec:
            with self._parsed.evaluating():
                top = build_closed_loop(self._parsed, spec, targets)
            reads = traced_reads(self._parsed, top.update, top.record, steps)
        if not self._models:
            return top, reads
        if own := self._models.closed_loop(None):
            own.rehearse(steps)
        return self._models.closed_loop(top), reads

    def may_give(self, subproblem: int, name: str) -> bool:
        """Whether the file's `mpc` block can read this variable or parameter at all."""
        entry = self._parsed.entry_of(subproblem)
        known = [block.name for block in self._interface.variables(subproblem)]
        return bool(self._parsed.spec.mpc) and name in (*known, *entry.spec.parameters)

    def files_read(self) -> list[Path]:
        """The models and data files that have been opened so far."""
        files = self._parsed.reader.files_read()
        for model in self._models.models.values() if self._models else ():
            files += [*model.files, *referenced_files(model.problem)]
        return list(dict.fromkeys(files))


def input_files(problem: Problem) -> list[Path]:
    """The existing files that a problem's own file names, its models' included."""
    source = problem.source
    if not isinstance(source, ModelSource):
        return referenced_files(problem)
    return [*referenced_files(source.interface), *SharedFile(problem).files_read()]


def digest(value: Any) -> str:
    """A short hash of plain values and arrays, in which rounding and 1 for 1.0 change nothing."""
    return hashlib.sha256(json.dumps(_plain(value), default=str).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return [[key, _plain(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, int | float | np.ndarray | np.generic):
        mantissa, exponent = np.frexp(np.asarray(value, float))
        rounded = np.ldexp(np.round(mantissa * 2.0**_SHARED_BITS), exponent - _SHARED_BITS) + 0.0
        return hashlib.sha256(rounded.astype("<f8").tobytes()).hexdigest()
    return value
