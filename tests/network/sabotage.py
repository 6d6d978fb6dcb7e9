"""`sabotage.py NUMBER ARGUMENTS` is aladin, with a bug on the process that has that subproblem.

The bug strikes once, in the third iteration.
"""

import sys
from dataclasses import dataclass, replace

from aladin_cli.algorithms.driver import Run
from aladin_cli.cli import job, main
from aladin_cli.core.problem import FamilySource

_record = Run._record


def _faulty_record(run, *figures):
    if run.iterations == 2:
        Run._record = _record
        raise ZeroDivisionError("planted")
    return _record(run, *figures)


@dataclass
class Source:
    inner: FamilySource
    victim: int

    def build(self, subproblems):
        if self.victim in subproblems:
            Run._record = _faulty_record
        return self.inner.build(subproblems)

    def __getattr__(self, name):
        return getattr(object.__getattribute__(self, "inner"), name)


def run(victim, *arguments):
    load = job.load

    def load_with_bug(*given):
        problem = load(*given)
        return replace(problem, source=Source(problem.source, int(victim)))

    job.load = load_with_bug
    return main(arguments)


if __name__ == "__main__":
    # Under its own name, so that workers can unpickle the source.
    import sabotage

    sys.exit(sabotage.run(*sys.argv[1:]))
