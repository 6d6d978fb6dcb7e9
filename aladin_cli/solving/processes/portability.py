"""Whether a problem can be sent to other processes."""

from __future__ import annotations

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import Problem, ReadyFamilies


def require_portable(problem: Problem) -> None:
    """CasADi pickles a `Callback` without complaint, and only the receiver fails."""
    if not isinstance(problem.source, ReadyFamilies):
        return  # each process builds its own functions
    for family in problem.source.families:
        template = family.template
        for function in (template.function, *(term.kernel for term in template.terms)):
            for called in function.find_functions():
                if called.class_name() == "CallbackInternal":
                    cause = f"the Callback '{called.name()}' cannot be sent to another process"
                    remedy = "Solve without workers or MPI, or write it with CasADi's operations."
                    raise InputError(cause, remedy)
