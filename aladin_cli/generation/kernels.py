"""CasADi functions as straight-line C."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca

from aladin_cli.core.errors import InputError
from aladin_cli.generation.c_text import number

_IN_MATH_H = (
    *("sqrt", "exp", "expm1", "log", "log1p", "erf", "fabs", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "atan2", "pow", "hypot", "fmin", "fmax", "fmod"),
    *("remainder", "copysign"),
)
_FORMULAS = {
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_CONSTPOW: "pow({0}, {1})",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_EQ: "{0} == {1}",
    ca.OP_NE: "{0} != {1}",
    ca.OP_NOT: "{0} == 0",
    ca.OP_AND: "{0} != 0 && {1} != 0",
    ca.OP_OR: "{0} != 0 || {1} != 0",
    ca.OP_IF_ELSE_ZERO: "{0} != 0 ? {1} : 0",
    ca.OP_SIGN: "{0} < 0 ? -1 : {0} > 0 ? 1 : {0}",
}
_CALLED = {getattr(ca, f"OP_{name.upper()}"): name for name in _IN_MATH_H}
_REMEDY = "Write it with CasADi's scalar operations."


@dataclass(frozen=True)
class Program:
    """Statements with a numbered field for each constant, so that alike functions compare equal."""

    text: str
    constants: tuple[float, ...]

    @staticmethod
    def of(function: ca.Function, inputs: Sequence[str]) -> Program:
        """`inputs` names the arrays. The outputs' nonzeros go to `out`, one after the other."""
        require_plain(function)
        lines, constants = list[str](), list[float]()
        registers: dict[int, str | float] = {}

        def read(register: int) -> str:
            if isinstance(held := registers[register], str):
                return held
            constants.append(held)
            return f"{{{len(constants) - 1}}}"

        for index in range(function.n_instructions()):
            operation = function.instruction_id(index)
            sources, targets = function.instruction_input(index), function.instruction_output(index)
            if operation == ca.OP_INPUT:
                registers[targets[0]] = f"{inputs[sources[0]]}[{sources[1]}]"
            elif operation == ca.OP_CONST:
                registers[targets[0]] = function.instruction_constant(index)
            elif operation == ca.OP_OUTPUT:
                first = sum(map(function.nnz_out, range(targets[0])))
                lines.append(f"out[{first + targets[1]}] = {read(sources[0])};")
            else:
                formula = _formula(operation, [*map(read, sources)])
                registers[targets[0]] = f"t{len(lines)}"
                lines.append(f"const double t{len(lines)} = {formula};")
        return Program("\n".join(lines), tuple(constants))

    def body(self, spelled: Callable[[int], str | None] = lambda _: None) -> str:
        """`spelled` may give what stands for the k-th constant."""
        literals = (f"({text})" if text[0] == "-" else text for text in map(number, self.constants))
        return self.text.format(*(spelled(k) or one for k, one in enumerate(literals)))


def _formula(operation: int, operands: list[str]) -> str:
    if operation in _CALLED:
        return f"{_CALLED[operation]}({', '.join(operands)})"
    if operation in _FORMULAS:
        return _FORMULAS[operation].format(*operands)
    name = next(one for one in dir(ca) if one.startswith("OP_") and getattr(ca, one) == operation)
    raise InputError(f"the operation '{name[3:].lower()}' cannot be written as C", _REMEDY)


def require_plain(function: ca.Function) -> None:
    """Refuses a function that calls another, by the name of a `Callback` if there is one."""
    called = function.find_functions()
    callbacks = [one for one in called if one.class_name() == "CallbackInternal"]
    for one in callbacks or function.find_functions(0):
        kind = "Callback" if callbacks else "function"
        name = one.name().removeprefix("mx_")
        raise InputError(f"the {kind} '{name}' cannot be written as C", _REMEDY)


class Kernels:
    """The functions of one C file. Equal ones are written once."""

    def __init__(self, prefix: str, second_input: str) -> None:
        self._prefix, self._inputs = prefix, ("in", second_input)
        self._names: dict[str, str] = {}

    def of(self, function: ca.Function) -> str:
        return self.named(Program.of(function, self._inputs).body())

    def named(self, body: str) -> str:
        return self._names.setdefault(body, f"{self._prefix}{len(self._names)}")

    def declarations(self) -> str:
        return "\n".join(f"aladin_kernel {name};" for name in self._names.values())

    def definitions(self, storage: str = "") -> str:
        return "\n\n".join(self._definition(*one, storage) for one in self._names.items())

    def _definition(self, body: str, name: str, storage: str) -> str:
        arguments = "".join(f"const double *restrict {one}, " for one in self._inputs)
        unused = "".join(
            f"(void){one};\n" for one in (*self._inputs, "out") if f"{one}[" not in body
        )
        statements = textwrap.indent(unused + body, "    ").rstrip()
        return f"{storage}void {name}({arguments}double *restrict out) {{\n{statements}\n}}"
