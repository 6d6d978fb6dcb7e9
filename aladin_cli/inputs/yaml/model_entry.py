"""An item of `subproblems` with a `model`, as the rest of the file sees it: its shares alone."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Block, total_size
from aladin_cli.formats.kinds import has_nl_suffix
from aladin_cli.inputs.yaml.declarations import Namespace
from aladin_cli.inputs.yaml.entry import Entry, Variable
from aladin_cli.inputs.yaml.yaml_value import YamlValue
from aladin_cli.language.scope import Scope
from aladin_cli.language.values import Array, Constant, constant, describe_shape

BOUNDARY_SHARES = {"vm": "shared_vm", "va": "shared_va", "p": "p", "q": "q"}
"""What a MATPOWER case shares, and their names in the results, where `vm` is that of all buses."""

_NL_SHARES = {"x": "shared_x"}
"""In the results, `x` holds all variables of an .nl file."""


class ModelEntry(Entry):
    def _declare_data(self, names: Namespace) -> dict[str, YamlValue]:
        """Its `data` are the model's names and not the file's, so `N: N` passes a value on."""
        return {}

    def model_data(self) -> dict[str, YamlValue]:
        return super()._declare_data(Namespace())

    def _declare_variables(self, names: Namespace) -> dict[str, Variable]:
        if self.spec.boundary is not None:
            place = self.written.part(self.spec.boundary, "boundary")
            return {share: Variable(name, place, {}) for share, name in BOUNDARY_SHARES.items()}
        renamed = _NL_SHARES if has_nl_suffix(Path(self.spec.model or "")) else {}
        return {
            names.declare(name, "a share", place.location): Variable(
                renamed.get(name, name), place, {} if place.content is None else {"shape": place}
            )
            for name, place in self.written.named_parts("shares", self.spec.shares).items()
        }

    def layout(self, data: Scope, _rows: Array | None = None) -> tuple[Block, ...]:
        if self.spec.boundary is None:
            blocks = super().layout(data)
        else:
            count = self.boundary(data).size
            blocks = tuple(Block(name, (count,)) for name in BOUNDARY_SHARES.values())
        if not total_size(blocks):
            remedy = "A model shares at least one number."
            raise InputError(f"'{self.name}' shares nothing", remedy, self.written.location)
        return blocks

    def boundary(self, data: Scope) -> Constant:
        """The numbers of the buses."""
        written = self.written.part(self.spec.boundary, "boundary")
        with written.located():
            buses = constant(written.evaluate(data), "'boundary'")
            if len(buses.shape) > 1:
                cause = f"'boundary' must be a list of buses, not {describe_shape(buses.shape)}"
                raise InputError(cause, "Write it like [1, 7].")
        return buses

    def scope_of(self, row: int) -> Scope:
        return self.data_scope(np.array([row]))
