"""The problem: minimise Σ f_i subject to g_i = 0, h_i ≤ 0, bounds and Σ A_i x_i = b.

A `Problem` knows the subproblems' names, variables and coupling. Their functions are built on
request, so that a process pays only for the subproblems it solves. A `Problem` pickles.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import casadi as ca
    import scipy.sparse as sp

    from aladin_cli.core.options import OptionLayer
    from aladin_cli.core.sketch import WrittenPlots

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
NamedValues = Mapping[str, Mapping[str, Any]]
"""Arrays by subproblem and then by name, as in `values["cart[0]"]["x"]`."""

MODEL = "model"
"""The name under which results hold a model that the user has not split, or a top level."""

ON_FAILURE = ("stop", "previous_plan")
"""What a closed loop may do at a step that fails."""

FIRST_PARAMETER_SOURCE = 2**32
"""A *source* below this is a column of the coupling; the others are entries of parameters."""


def parameter_source(subproblem: Any, position: Any) -> Any:
    """The source of an entry of a subproblem's p. Both may be arrays."""
    return (subproblem + 1) * FIRST_PARAMETER_SOURCE + position


@dataclass(frozen=True)
class Block:
    """A named run of entries in a vector: a variable, a parameter or a written constraint.

    A matrix lies in the vector column by column. A constraint's name is its text and place.
    """

    name: str
    shape: tuple[int, ...]
    labels: Sequence[str] | None = field(default=None, compare=False, repr=False)
    """For messages, a name for each entry in place of the block's name and an index."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)


def total_size(blocks: Sequence[Block]) -> int:
    return sum(block.size for block in blocks)


def block_slices(blocks: Sequence[Block]) -> dict[Block, slice]:
    """Where each of the consecutive variables or parameters lies in their vector."""
    slices, start = {}, 0
    for block in blocks:
        slices[block] = slice(start, start + block.size)
        start += block.size
    return slices


def unpack(blocks: Sequence[Block], vector: Floats) -> dict[str, Floats]:
    """Each block's entries of `vector`, in the block's shape."""
    return {
        block.name: vector[where].reshape(block.shape, order="F")
        for block, where in block_slices(blocks).items()
    }


def locate(blocks: Sequence[Block], position: int) -> tuple[Block, tuple[int, ...]]:
    """The block that holds entry `position` of the vector, and the entry's index within it."""
    for block in blocks:
        if position < block.size:
            return block, tuple(map(int, np.unravel_index(position, block.shape, order="F")))
        position -= block.size
    raise IndexError(position)


def describe_variable(blocks: Sequence[Block], position: int) -> str:
    block, index = locate(blocks, position)
    return _label(block, index) or f"{block.name}{list(index) if index else ''}"


def describe_constraint(blocks: Sequence[Block], position: int) -> str:
    block, index = locate(blocks, position)
    plain = f"entry {list(index)} of {block.name}" if block.size > 1 else block.name
    return _label(block, index) or plain


def _label(block: Block, index: tuple[int, ...]) -> str:
    """Only vectors have labels."""
    return "" if block.labels is None else block.labels[index[0]]


@dataclass(frozen=True, eq=False)
class Term:
    """A small function used many times within a subproblem, to be differentiated only once.

    Use k is `kernel(x[columns[k]], [constants[k], p[parameters[k]]])`. `weights` has a column for
    each output and use, the uses running fastest, and adds them to (f, g, h).
    """

    kernel: ca.Function
    columns: Indices
    constants: Floats
    weights: sp.csr_matrix
    parameters: Indices = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if self.parameters is None:
            object.__setattr__(self, "parameters", np.zeros((len(self.columns), 0), np.intp))

    def select(self, uses: Indices) -> Term:
        """With the inputs of these uses only. The caller gives it new weights."""
        inputs = {
            name: getattr(self, name)[uses] for name in ("columns", "constants", "parameters")
        }
        return replace(self, **inputs)


@dataclass(frozen=True, eq=False)
class Template:
    """The functions that alike subproblems share.

    `function` is an SX function (x, p) → (f, g, h) of dense columns, to which the `terms` are
    added. p holds the `parameters`, followed by the constants in which the members differ.
    """

    function: ca.Function
    variables: tuple[Block, ...]
    parameters: tuple[Block, ...] = ()
    equalities: tuple[Block, ...] = ()
    inequalities: tuple[Block, ...] = ()
    terms: tuple[Term, ...] = ()
    linear: sp.csr_matrix | None = None
    """If given, `function` is constant and `linear @ x` is added too."""
    definitions: Indices = field(default_factory=lambda: np.zeros((2, 0), np.intp))
    """Equalities that read `expression − v` for a share or an added variable v; and those v."""


@dataclass(frozen=True, eq=False)
class Family:
    """Subproblems of one template. Row k of every array belongs to subproblem `members[k]`."""

    template: Template
    members: Indices
    lower: Floats
    upper: Floats
    start: Floats
    scale: Floats
    """The user's typical size of each variable; NaN where it is left to automatic scaling."""
    p: Floats
    tabulate: Callable[..., NamedValues] | None = None
    """From the members' x, p and multipliers (as `multiplier_blocks`), the result tables.
    The keyword `shared` gives the values of the top level by name."""
    duals: Floats | None = None
    """A start for the multipliers of (g, h)."""
    borrowed: Indices | None = None
    """The sources in other subproblems for which the last entries of p stand, until the lifting."""
    function_scale: Floats | None = None
    """The user's typical size of each of (f, g, h), or NaN."""
    fingerprint_start: Floats | None = None
    """Stands for `start` in a whole model's fingerprint, so checkpoints outlast a better one."""

    def select(self, rows: Indices) -> Family:
        """The family of just these rows. It has a p of its own, into which a solver may write."""
        arrays: dict[str, Any] = {
            name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)
        }
        return replace(self, **{name: array[rows] for name, array in arrays.items()})


class FamilySource(Protocol):
    def build(self, subproblems: Indices) -> list[Family]:
        """Families whose members are exactly these subproblems (given in ascending order)."""


@dataclass(frozen=True)
class ReadyFamilies:
    """The source of subproblems that are built already."""

    families: Sequence[Family]

    def build(self, subproblems: Indices) -> list[Family]:
        wanted, built = set(subproblems.tolist()), []
        for family in self.families:
            rows = [row for row, member in enumerate(family.members.tolist()) if member in wanted]
            if rows:
                built.append(family.select(np.array(rows)))
        return built


@dataclass(frozen=True, eq=False)
class Relations:
    """Alike coupling rows that are not affine, or that hold parameters.

    Use k is `kernel(the values of sources[k], constants[k])`, the left sides of `rows[k]`.
    """

    kernel: ca.Function
    sources: Indices
    constants: Floats
    rows: Indices


@dataclass(frozen=True, eq=False)
class Coupling:
    """Σ A_i x_i = b, with the columns of all subproblems side by side and no stored zeros."""

    matrix: sp.csr_matrix
    b: Floats
    lambda0: Floats
    labels: tuple[Block, ...]
    defines: Indices | None = None
    """For each row, the column of the copy, slack or total that it determines, or −1.
    None if no subproblem has such variables or `Template.definitions`."""
    relations: tuple[Relations, ...] = ()
    """For the rows that `matrix` and `b` leave empty."""
    inequalities: tuple[int, ...] = ()
    """The rows with ≤ in place of =."""
    definition_depth: int = 1
    """The longest chain of defined variables in which each is a function of the one before."""


@dataclass(frozen=True)
class ClosedLoop:
    """The `mpc` block. Its functions take a step's solution, parameters and number."""

    steps: int
    update: Callable[[NamedValues, NamedValues, int], NamedValues]
    """Gives the next step's new parameters."""
    record: Callable[[NamedValues, NamedValues, int], dict[str, Floats]]
    rehearse: Callable[[int], None]
    """Raises InputError for what would go wrong in so many steps, whatever their solutions."""
    dt: float | None = None
    budget: int | None = None
    on_failure: str = "stop"
    horizons: bool = True
    """Whether the results keep every step's whole prediction."""
    axes: Mapping[tuple[str, str], int | None] = field(default_factory=dict)
    """By entry and variable, the axis of the horizon where that is not the last."""
    shift: bool = True
    """Whether a step starts from the last solution moved on along its horizons."""
    deadline: float | None = None
    """The seconds after which a step is applied."""
    reads_clock: bool = True
    """False if `update` and `record` are the same at every step."""

    def horizon_axis(self, subproblem: str, variable: str, dimensions: int) -> int | None:
        last = dimensions - 1 if dimensions else None
        entry = subproblem if (subproblem, variable) in self.axes else subproblem.partition("[")[0]
        return self.axes.get((entry, variable), last)


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    names: Sequence[str]
    """Of the subproblems, in declared order; a subproblem's number is its position here."""
    layouts: Sequence[tuple[Block, ...]]
    """The distinct lists of variables."""
    layout_of: Indices
    coupling: Coupling
    source: FamilySource
    description: str = ""
    options: OptionLayer | None = None
    closed_loop: ClosedLoop | None = None
    maximize: bool = False
    """Whether the user's objective is −Σ f_i."""
    unsplit: bool = False
    """Whether the user gave one model, `MODEL`, and left it to the solver to make subproblems."""
    evaluate: Callable[[Any, Floats, Floats, Mapping[str, Floats]], Any] | None = None
    """From an expression of the user's, and x, p and the multipliers of `MODEL`, its value."""
    shares: bool = False
    """Whether subproblem 0 is `MODEL`, a top level from which the others may borrow."""
    plots: WrittenPlots | None = None
    loop_plots: WrittenPlots | None = None
    """Those of the `mpc` block, to whose lines each step adds a point."""

    @property
    def needs_lifting(self) -> bool:
        """Whether its subproblems are joined by more than Σ A_i x_i = b."""
        return bool(self.shares or self.coupling.relations or self.coupling.inequalities)

    @cached_property
    def offsets(self) -> Indices:
        """Subproblem i owns the columns `offsets[i]:offsets[i + 1]`."""
        sizes = np.array([sum(block.size for block in layout) for layout in self.layouts], np.intp)
        return np.concatenate([[0], np.cumsum(sizes[self.layout_of])])

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def variables(self, subproblem: int) -> tuple[Block, ...]:
        return self.layouts[self.layout_of[subproblem]]

    def variable_owners(self) -> Indices:
        """The subproblem of each column."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.offsets))

    def row_holders(self) -> sp.csr_matrix:
        """The pattern of coupling rows × subproblems, filled with ones."""
        import scipy.sparse as sp

        matrix = self.coupling.matrix
        entries = np.ones(matrix.nnz), self.variable_owners()[matrix.indices], matrix.indptr.copy()
        holders = sp.csr_matrix(entries, shape=(matrix.shape[0], len(self.names)))
        holders.sum_duplicates()
        holders.data[:] = 1
        return holders

    def families(self) -> list[Family]:
        """Builds every subproblem."""
        return self.source.build(np.arange(len(self.names)))


def unsplit_problem(name: str, model: Family, **others: Any) -> Problem:
    """The problem of one family with the one member 0; `others` are further fields of it."""
    import scipy.sparse as sp

    nothing = Coupling(sp.csr_matrix((0, model.start.size)), np.zeros(0), np.zeros(0), ())
    layout, source = model.template.variables, ReadyFamilies([model])
    return Problem(
        name, [MODEL], [layout], np.zeros(1, np.intp), nothing, source, unsplit=True, **others
    )
