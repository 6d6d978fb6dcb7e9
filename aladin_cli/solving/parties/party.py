"""One party's solver. It meets the others, solves with them, and keeps its iterate if one fails."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from aladin_cli.algorithms.stopping import Stop
from aladin_cli.core.errors import InputError, ProcessFailure, summary
from aladin_cli.core.options import Options
from aladin_cli.core.problem import Family, Problem
from aladin_cli.core.result import Result, Status
from aladin_cli.inputs.models.assembly import maximizes
from aladin_cli.inputs.models.shared_file import SharedFile, digest
from aladin_cli.network.parties.ranks import PartyRanks
from aladin_cli.network.parties.roster import COORDINATOR
from aladin_cli.network.parties.session import (
    Disagreement,
    Interrupted,
    PartyLost,
    Record,
    Session,
    Terms,
    difference,
)
from aladin_cli.solving.aborted import result_without_point
from aladin_cli.solving.parties.formation import Formation
from aladin_cli.solving.parties.introduction import Introduction
from aladin_cli.solving.parties.membership import Membership, runners
from aladin_cli.solving.parties.terms import lasting_terms, parameter_terms, refuse_options
from aladin_cli.solving.parties.topology import party_graph, spanning_tree
from aladin_cli.solving.parties.view import View
from aladin_cli.solving.pictures.sketches import Sketcher
from aladin_cli.solving.processes.fingerprint import require_same_problem, structure_of
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.recovery import CallersCode
from aladin_cli.solving.processes.requests import Request


class Opening(Record):
    """Each party's first word on a solve, and the coordinator's answer for all."""

    terms: dict[str, str]
    introduction: Introduction
    has_new_parameters: int
    state: dict[str, float]
    """That of the warm start. Checkpoints may be of different iterations, so the largest counts."""
    iterations: int
    """Those done already, of which the fewest count."""


class Party:
    def __init__(self, problem: Problem, options: Options, membership: Membership) -> None:
        refuse_options(options)
        shared, roster, own = SharedFile(problem), membership.roster, membership.own
        self.options, self.name = options, membership.name
        self.view = view = View(shared, runners(roster, problem), own)
        self.sketcher = Sketcher(view.drawn())
        self._terms = lasting_terms(shared, options, roster, view.runner)
        self._structure = digest([structure_of(problem), self.name])
        self._graph = party_graph(problem, view.runner, len(roster))
        self.session = session = Session(
            roster,
            own,
            membership.secret,
            membership.listen,
            membership.wait,
            membership.transcript,
        )
        weakref.finalize(self, session.close)
        for peer in {*self._graph[own].indices.tolist(), self._parents()[own]} - {own}:
            session.streams.dial(peer)
        self.formation: Formation | None = None
        self._others: list[Family] = []
        self._ranks: PartyRanks | None = None
        self._counted_hops = 0

    def solve(self, request: Request, hooks: Hooks) -> Result:
        if request.reference:
            remedy = "Compare where all models are at hand."
            raise InputError("a party cannot measure against a reference", remedy)
        self.require_open()
        if start := request.warm_start:
            if request.resume:
                require_same_problem(start, self._structure)
            self.view.check_start(start)
        request = replace(request, parameters=self.view.set_parameters(request.parameters or {}))
        callers, began = CallersCode(), perf_counter()
        guarded = Hooks(
            hooks.interrupted,
            callers.guarded(hooks.observer),
            callers.guarded(lambda result: hooks.checkpoint(self.shown(result))),
        )
        solving: Formation | None = None
        try:
            with self.telling_the_others(hooks.interrupted):
                request = self._open(request)
                solving, preparation = self.formation, perf_counter() - began
                assert solving
                result = solving.solve(request, self.interruptible(guarded))
        except (Exception, Interrupted) as error:
            if isinstance(error, InputError) or callers.has_raised(error):
                raise
            if not (solving and solving.has_iterate):
                return self._without_iterate(self.stop_for(error), start)
            stop, kept = (
                self.stop_for(error),
                "This is the last iterate; --resume continues from it.",
            )
            result = solving.so_far(Stop(stop.status, f"{stop.message} {kept}"))
        for phase in ("setup", "total"):
            result.timing[phase] += preparation
        self.count_round_trips(result)
        parameters = self.view.with_others(self.view.own_parameters(), {}, of_parameters=True)
        result.pictures = self.sketcher.of_solve(replace(result, parameters=parameters))
        return self.shown(result)

    def close(self) -> None:
        self.session.close()

    def require_open(self) -> None:
        if not self.session.is_open:
            raise ProcessFailure("This party has left the others; make a new solver.")

    def greet(self, terms: Terms) -> None:
        """`terms` are those of the command, beside the lasting ones."""
        self.session.greet(
            {**terms, **self._terms, **parameter_terms(self.view.public_parameters())}
        )

    def form(
        self, ranks: PartyRanks, problem: Problem, others: list[Family], rank_of: np.ndarray
    ) -> None:
        """Sets up anew, for a problem of `View.problem(others)`."""
        self.formation, self._ranks, self._others = None, None, others
        self.formation = Formation(ranks, problem, rank_of, self.options, self._structure)

    def widened(self, start: Result | None) -> Result | None:
        return start and self.view.widened(start, self._others)

    def shown(self, result: Result) -> Result:
        """A result of the whole view, with this party's subproblems alone."""
        view = self.view
        own = replace(
            result,
            solution=view.own_part(result.solution),
            multipliers=view.own_part(result.multipliers),
            parameters=view.own_parameters(),
            solver=result.solver | {"party": self.name},
        )
        own.set_fitted_sizes(view.own_part(result.fitted_sizes()))
        return own

    def count_round_trips(self, result: Result) -> None:
        """Gives the result those since the last one."""
        hops = self.session.streams.hops
        result.communication["round_trips"] += (hops - self._counted_hops + 1) // 2
        self._counted_hops = hops

    def interruptible(self, hooks: Hooks) -> Hooks:
        def observe(progress: Any) -> None:
            hooks.observer(progress)
            if hooks.interrupted():
                raise Interrupted

        return replace(hooks, observer=observe)

    @contextmanager
    def telling_the_others(self, interrupted: Callable[[], bool]) -> Iterator[None]:
        """After an exception this party leaves. Of one of its own, the others learn no detail."""
        self.session.interrupted = interrupted
        try:
            yield
        except (PartyLost, Disagreement) as cause:
            self.session.close(cause)
            raise
        except BaseException as error:
            what = "has failed with an error of its own"
            if isinstance(error, Interrupted | KeyboardInterrupt):
                what = "has been interrupted"
            elif isinstance(error, InputError):
                what = "has stopped for a mistake in its own input"
            self.session.close(self.session.lost(self.session.own, what))
            raise
        finally:
            self.session.interrupted = lambda: False

    def stop_for(self, error: BaseException) -> Stop:
        if isinstance(error, Interrupted) or "KeyboardInterrupt" in str(error):
            return Stop(Status.INTERRUPTED, "Interrupted.")
        if isinstance(error, PartyLost):
            return Stop(Status.FAILED, str(error))
        return Stop(Status.FAILED, f"This party failed with {summary(error).removesuffix('.')}.")

    def _parents(self) -> list[int]:
        """A tree of neighbours where the method has no hub and all can be dialled; else a star."""
        roster, options = self.session.roster, self.options
        has_hub = not (options.decentralized or options.method == "admm")
        if has_hub or not all(peer.address for peer in roster):
            return [COORDINATOR] * len(roster)
        return spanning_tree(self._graph)

    def _open(self, request: Request) -> Request:
        """Agrees with the others on how this solve starts, and sets up if it is the first."""
        session, view, start = self.session, self.view, request.warm_start
        self.greet({"the command": "solve"})
        session.epoch += 1
        ranks = self._ranks or PartyRanks(
            session, range(len(session.roster)), self._parents(), lambda _: session.watch_all()
        )
        agreed = self._agreed(ranks, request)
        if not (self._ranks and agreed.has_new_parameters):
            request = replace(request, parameters=None)  # a set-up reads them from the view
        if not self._ranks:
            others = view.stubs(agreed.introduction.borrowed)
            maximize = maximizes(map(bool, agreed.introduction.senses))
            self.form(ranks, replace(view.problem(others), maximize=maximize), others, view.runner)
            self._ranks = ranks
        if not start:
            return request
        history = {name: figures[: agreed.iterations] for name, figures in start.history.items()}
        start = replace(start, state=dict(agreed.state), history=history)
        return replace(request, warm_start=self.widened(start))

    def _agreed(self, ranks: PartyRanks, request: Request) -> Opening:
        session, view, start = self.session, self.view, request.warm_start
        kind = "--resume" if request.resume else "--warm-start" if start else "cold"
        terms = {"how they start": kind, "the budget": str(request.budget)}
        terms["whether there is a deadline"] = str(request.deadline is not None)
        state = start.state if start else {}
        own = Opening(
            terms=terms | dict(parameter_terms(view.public_parameters())),
            introduction=Introduction.of(view),
            has_new_parameters=int(bool(request.parameters)),
            state={key: float(one) for key, one in state.items() if isinstance(one, int | float)},
            iterations=len(start.history.get("iteration", ())) if start and request.resume else 0,
        )
        found = ranks.gather(own.model_dump())
        each = [session.parse(Opening, peer, content) for peer, content in enumerate(found)]
        for peer, one in enumerate(each):
            one.introduction.check(view, session, peer)
            if differing := difference(
                (self.name, session.roster[peer].name), own.terms, one.terms
            ):
                raise differing
        answer = (
            each
            and Opening(
                terms={},
                introduction=Introduction.of_all([one.introduction for one in each]),
                has_new_parameters=max(one.has_new_parameters for one in each),
                state={key: max(one.state.get(key, 0.0) for one in each) for key in own.state},
                iterations=max(min(one.iterations for one in each), 0),
            ).model_dump()
        )
        agreed = session.parse(Opening, COORDINATOR, ranks.broadcast(answer))
        agreed.introduction.check(view, session, COORDINATOR)
        return agreed

    def _without_iterate(self, stop: Stop, start: Result | None) -> Result:
        """The results may be written over those that were to be continued, so they keep those."""
        if start:
            kept = f"{stop.message} This is the point that was to be continued."
            return replace(start, status=stop.status, message=kept, applied=None)
        result = result_without_point(self.view.loaded, self.options, stop.status, stop.message)
        result.solver = {"party": self.name}
        return result
