"""Names and what they stand for. A definition is evaluated when it is first used."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.language.limits import Budget
from aladin_cli.language.values import Batched, Object, Value, entry_count

_LIBRARIES = ("np", "numpy", "ca", "cs", "casadi", "math")
_FOREIGN_NAMES = {
    "end": "Write x[-1] for the last entry, and x[k:] for a slice to the end.",
    **dict.fromkeys(("pow", "power"), "Write a^b."),
    **dict.fromkeys(("length", "numel", "size"), "Write len(x) or x.shape."),
    **dict.fromkeys(("array", "DM", "SX"), "Write the list alone: [1, 2]."),
    **dict.fromkeys(("interp1", "interp2", "interpolant", "spline"), "Write 'interp'."),
    "mod": "Write a % b.",
    "transpose": "Write A.T.",
    "inv": "Write solve(A, b) for inv(A) @ b.",
    **{
        foreign: f"Write '{name}'."
        for foreign, name in {
            **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")},
            **{"ln": "log", "norm": "norm_2", "minimum": "fmin", "maximum": "fmax"},
            **{"where": "if_else", "concatenate": "vertcat", "vstack": "vertcat"},
        }.items()
    },
}


class Function(Object):
    name: str
    takes_parts = False
    """Whether a list written as an argument reaches it unstacked, so its items may differ."""

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"the function '{self.name}'"

    def call(
        self, arguments: list[Value | Object], keywords: dict[str, Value | Object], caller: Scope
    ) -> Value:
        raise NotImplementedError

    def is_elementwise(self) -> bool:
        """Whether each entry of the result comes from the same entry of the arguments."""
        return False

    def subscript(self, indices: list[object]) -> Value:
        remedy = f"Call it with round brackets: {self.name}(...)."
        raise InputError(f"{self.description} cannot be indexed", remedy)


@dataclass(frozen=True)
class Definition:
    evaluate: Callable[[Scope], Value | Object]


def refused(cause: str, remedy: str, kind: type[InputError] = InputError) -> Definition:
    """The definition of a name that raises this error if it is used."""

    def refuse(_scope: Scope) -> NoReturn:
        raise kind(cause, remedy)

    return Definition(refuse)


Binding = Value | Object | Definition


class Scope:
    def __init__(
        self,
        bindings: Mapping[str, Binding],
        budget: Budget,
        parent: Scope | None = None,
        batched: bool = False,
        repeats: int = 1,
    ) -> None:
        self.bindings = dict(bindings)
        self.budget = budget
        self.parent = parent
        self.batched = batched
        """Whether an enclosing loop is being evaluated for all its members at once."""
        self.repeats = repeats
        """How often the enclosing loops run."""
        self._pending: list[str] = []

    def child(
        self, bindings: Mapping[str, Binding], batched: bool = False, passes: int = 1
    ) -> Scope:
        """An inner scope that runs `passes` times. It is batched also if a binding is."""
        batched = batched or self.batched or any(isinstance(v, Batched) for v in bindings.values())
        return Scope(bindings, self.budget, self, batched, self.repeats * passes)

    def lookup(self, name: str) -> Value | Object:
        found = self.find(name)
        if found is not None:
            return found
        if any(name in scope._pending for scope in self._chain()):
            raise InputError(f"'{name}' is defined by itself")
        known = (known for scope in self._chain() for known in scope.bindings)
        raise InputError(
            f"unknown name '{name}'", _FOREIGN_NAMES.get(name) or did_you_mean(name, known)
        )

    def find(self, name: str) -> Value | Object | None:
        scope: Scope | None = self
        while scope is not None:
            # Within its own definition a name keeps its outer meaning, as in `price: price[i]`.
            if name in scope.bindings and scope._pending[-1:] != [name]:
                binding = scope.bindings[name]
                return scope._define(name, binding) if isinstance(binding, Definition) else binding
            scope = scope.parent
        return None

    def refuse_library(self, owner: str, name: str) -> None:
        """Gives the rewrite for `np.sin` and the like."""
        if owner in _LIBRARIES and self.find(owner) is None:
            remedy = _FOREIGN_NAMES.get(name, f"Write '{name}' without '{owner}.'.")
            raise InputError(f"there is no library '{owner}' here", remedy)

    def evaluate_all(self) -> None:
        """Brings out the errors in definitions that nothing uses."""
        for name in self.bindings:
            self.find(name)

    def _define(self, name: str, definition: Definition) -> Value | Object:
        if name in self._pending:
            cycle = " → ".join([*self._pending[self._pending.index(name) :], name])
            raise InputError(f"these definitions go in a circle: {cycle}")
        self._pending.append(name)
        try:
            value = definition.evaluate(self)
        finally:
            self._pending.pop()
        self.budget.keep(entry_count(value))
        self.bindings[name] = value
        return value

    def _chain(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.parent
