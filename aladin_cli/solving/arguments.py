"""What a caller passes to a solve: checked, and with CasADi's symbols put into names."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import casadi as ca
import numpy as np

from aladin_cli.core.errors import InputError, did_you_mean
from aladin_cli.core.named_values import fitted, subproblems_named
from aladin_cli.core.problem import MODEL, Floats, NamedValues, Problem, block_slices
from aladin_cli.core.result import Result
from aladin_cli.inputs.python.arguments import finite_vector
from aladin_cli.inputs.python.expression_values import ExpressionValues
from aladin_cli.solving.processes.varied import Varied


def require_deadline(seconds: object) -> None:
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) < np.inf):
        cause = f"the deadline cannot be {seconds!r}"
        raise InputError(cause, "Give a positive number of seconds.")


def require_budget(budget: object) -> None:
    if budget is not None and not (isinstance(budget, int | np.integer) and budget >= 1):
        raise InputError(f"the budget cannot be {budget!r}", "Give a whole number from 1.")


def require_results(**given: object) -> None:
    for name, value in given.items():
        if value is not None and not isinstance(value, Result):
            raise _wrong(name, value, "Give a Result, or read_results(FILE).result.")


def require_callables(**given: object) -> None:
    for name, value in given.items():
        if value is not None and not callable(value):
            raise _wrong(name, value, "Give a function of one argument.")


def _wrong(name: str, value: object, remedy: str) -> InputError:
    return InputError(f"'{name}' cannot be a value of type {type(value).__name__}", remedy)


def _is_symbolic(key: object) -> bool:
    return isinstance(key, ca.SX | ca.MX)


class Binder:
    """For a CasADi model it keeps p, and follows what is set on an `Opti` from now on."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._model = problem.evaluate if isinstance(problem.evaluate, ExpressionValues) else None
        self._p = self._model.nlp.p0 if self._model else np.zeros(0)
        self._read = self._model.nlp.present() if self._model else None
        self._initial: Floats | None = None

    def is_outdated(self) -> bool:
        return bool(self._model and self._model.nlp.has_changed())

    def _symbols(self) -> ExpressionValues:
        if not self._model:
            remedy = "Use names, as in {'cart[0]': {'now': 1}}."
            raise InputError("only a CasADi model has symbols to go by", remedy)
        return self._model

    def parameters(self, given: Any) -> NamedValues | None:
        if given is not None and not isinstance(given, Mapping):
            raise _wrong("parameters", given, "Give a mapping like {'cart[0]': {'now': 1}}.")
        named = _named(given or {}, "parameters")
        by_symbol = [(key, value) for key, value in (given or {}).items() if _is_symbolic(key)]
        if not (self._model or by_symbol):
            return None if given is None else named
        p, model = self._p.copy(), self._symbols()
        present, before = model.nlp.present(), self._read
        if present and before:
            p = np.where(present.p != before.p, present.p, p)
        if "p" in named.get(MODEL, {}) and p.size:
            p[:] = fitted(named[MODEL]["p"], model.parameter_block, MODEL, may_be_infinite=True)
        for key, value in by_symbol:
            model.assign(p, key, value, of_parameters=True)
        if (p != self._p).any() or by_symbol:
            named[MODEL] = {**named.get(MODEL, {}), "p": p}
        if present and before and (present.x != before.x).any():
            self._initial = present.x
        self._pending = p, present
        return named or (None if given is None else {})

    def commit(self) -> None:
        """The solve has taken the values of the last `parameters`."""
        if self._model:
            self._p, self._read = self._pending

    def point(self, given: Any) -> Floats | None:
        """All variables in a row, with NaN where the problem's own start is to stay."""
        problem, size = self._problem, int(self._problem.offsets[-1])
        if given is None:
            return self._initial
        if not isinstance(given, Mapping):
            if isinstance(given, str | bytes):
                raise _wrong("warm_start", given, "Give a Result, or the variables' values.")
            return finite_vector(given, size, "the warm start")
        x = np.full(size, np.nan) if self._initial is None else self._initial.copy()
        for key, value in given.items():
            if _is_symbolic(key):
                self._symbols().assign(x, key, value, of_parameters=False)
        for owner, values in _named(given, "warm_start").items():
            for number in subproblems_named(problem, owner):
                own, blocks = x[problem.offsets[number] :], block_slices(problem.variables(number))
                known = {block.name: block for block in blocks}
                for name, value in values.items():
                    if name not in known:
                        remedy = did_you_mean(str(name), known) or f"It has: {', '.join(known)}."
                        raise InputError(f"'{owner}' has no variable '{name}'", remedy)
                    own[blocks[known[name]]] = fitted(value, known[name], owner)
        return x

    def varied(self, parameters: NamedValues, name: Any) -> Varied:
        if isinstance(name, str):
            return Varied.named(self._problem, parameters, name)
        if not _is_symbolic(name):
            raise _wrong("name", name, "Give a parameter's name or its symbol.")
        marks, shape = np.zeros(self._p.size), () if name.numel() == 1 else name.shape
        numbers = 1.0 + np.arange(name.numel()).reshape(name.shape)
        self._symbols().assign(marks, name, numbers, of_parameters=True)
        return Varied({MODEL: {"p": marks}}, shape)


def _named(given: Mapping[Any, Any], argument: str) -> dict[str, Mapping[str, Any]]:
    named = {key: value for key, value in given.items() if not _is_symbolic(key)}
    for key, value in named.items():
        if not (
            isinstance(key, str)
            and isinstance(value, Mapping)
            and all(isinstance(k, str) for k in value)
        ):
            cause = f"'{argument}' has {key!r}, which is not a subproblem with values by name"
            raise InputError(
                cause, "Write it like {'cart[0]': {'now': 1}}, or {'model': {'p': 1}}."
            )
    return named
