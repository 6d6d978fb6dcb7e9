"""Tables as loops see them: `for row in table`, and `for k, row in enumerate(table)`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.language.indexing import subscript
from aladin_cli.language.values import Array, Constant, MembersDiffer, Object, Value, as_value


class Tabular(Object):
    """A table, whose attributes are its columns, all of one `length`."""

    infinite_cells: Sequence[str] = ()
    """The places of the infinities in the columns used so far, for messages."""

    def texts(self, name: str) -> list[str]:
        """A column's cells as they are written."""
        raise NotImplementedError


class NumberedRows(Object):
    description = "the numbered rows of a table"

    def __init__(self, table: Tabular) -> None:
        self.table = table


class Row(Object):
    """A row of a table, or one for each member of a loop. As an index it is its `position`."""

    description = "a row of a table"

    def __init__(self, tables: Array, position: Constant) -> None:
        self._tables = tables
        self.position = position

    @property
    def table(self) -> Tabular:
        table = self._tables[0]
        if (self._tables != table).any():
            identities = np.array([[id(table)] for table in self._tables], np.uint64)
            raise MembersDiffer(identities.view(np.uint8))
        return table

    def attribute(self, name: str) -> Value:
        return subscript(as_value(self.table.attribute(name)), [self.position])

    def as_value(self) -> Value:
        remedy = "Name a column, as in row.cost. For its number, loop over enumerate(table)."
        raise InputError(f"{self.description} is not a value", remedy)
