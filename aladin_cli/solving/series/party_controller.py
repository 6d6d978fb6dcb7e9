"""A closed loop as one party runs it. It goes on while others are away."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from aladin_cli.core.errors import InputError
from aladin_cli.core.problem import ClosedLoop, NamedValues
from aladin_cli.core.result import Applied, Result, Status
from aladin_cli.inputs.models.assembly import maximizes
from aladin_cli.network.parties.ranks import PartyRanks
from aladin_cli.network.parties.roster import COORDINATOR
from aladin_cli.network.parties.session import Interrupted, PartyLost
from aladin_cli.solving.aborted import result_without_point
from aladin_cli.solving.parties.bulletin import Bulletin, Name
from aladin_cli.solving.parties.introduction import Introduction
from aladin_cli.solving.parties.party import Party
from aladin_cli.solving.parties.roll_call import Coordinator, Go, Profile, RollCall
from aladin_cli.solving.parties.stand_ins import StandIns, own_traits, without_rows_among
from aladin_cli.solving.processes.interrupts import deferred_interrupts
from aladin_cli.solving.processes.rank import Hooks
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.series.controller import Controller
from aladin_cli.solving.series.plans import Plan
from aladin_cli.solving.solver import Solver


class PartyController(Controller):
    def __init__(
        self,
        solver: Solver,
        loop: ClosedLoop,
        parameters: NamedValues | None,
        start: Result | None,
        cold: bool,
    ) -> None:
        super().__init__(solver, loop, parameters, start, cold)
        assert solver.party
        self._party: Party = solver.party
        self._view, self._sketcher = self._party.view, self._party.sketcher
        self._go: Go | None = None
        """The coordinator's word on the next step that it is to solve; None while that is away."""
        self._is_called = False
        self._failure: BaseException | None = None
        self._stand_ins: StandIns | None = None
        self._whole: Result | None = None
        """The last solve's result with its stubs, as the next warm start needs it."""
        self._agreed_start: Result | None = None
        self._first_start: Result | None = None

    def rehearse(self) -> None:
        party, view, numbers = self._party, self._view, self._view.loaded.numbers
        party.require_open()
        own, reads = view.shared.closed_loop(view.is_needed, self.loop.steps)
        assert own
        self.loop = replace(self.loop, update=own.update, record=own.record)
        self._needs = [
            Name(subproblem=numbers[owner], name=name)
            for owner, name in sorted(reads)
            if not view.is_own[numbers[owner]]
        ]
        view.set_parameters(self._parameters or {})
        if self._start:
            view.check_start(self._start)
        self._bulletin = bulletin = Bulletin(view, self.loop)
        profile = Profile(
            introduction=Introduction.of(view), needs=self._needs, traits=own_traits(view, bulletin)
        )
        kind = Coordinator if party.session.own == COORDINATOR else RollCall
        self._roll = kind(party.session, view, bulletin, profile)
        terms = {
            "the command": "mpc",
            "the steps": str(self.loop.steps),
            "the budget": str(self.loop.budget),
            "the deadline": str(self.loop.deadline),
            "the shift": str(self.loop.shift),
            "--cold": str(self._cold),
            "how they start": "--warm-start" if self._start else "cold",
        }
        party.greet(terms)

    def solve(self) -> Result:
        began = perf_counter()
        with deferred_interrupts() as interrupted:
            try:
                if self._failure:
                    raise self._failure
                with self._party.telling_the_others(interrupted):
                    result = self._solve(interrupted)
            except (PartyLost, Interrupted) as error:
                self._failure, stop = error, self._party.stop_for(error)
                return self._unsolved(stop.status, stop.message)
        result.timing["step"] = perf_counter() - began
        return result

    def apply(self, result: Result) -> None:
        super().apply(result)
        if result.accepted and not self._cold:
            self._agreed_start = self._whole

    def _solve(self, interrupted: Callable[[], bool]) -> Result:
        if not self._is_called:
            self._call(self.step)
        given = self._updated()
        while go := self._go:
            if go.step > self.step and self._plan:
                return self._unsolved(Status.FAILED, "The others have gone on without this party.")
            if go.step > self.step:
                self.step = go.step
                given = self._updated()
            if self.step >= self.loop.steps:
                raise PartyLost("The others have finished the loop.")
            try:
                return self._attempt(go, given, interrupted)
            except PartyLost as cause:
                self._roll.broken_off(cause)
                self._call(self.step)
        return self._unsolved(Status.FAILED, self._roll.absence)

    def _call(self, step: int) -> None:
        """The roll call for a step, with the plan and the parameters of the one before."""
        solution = self._plan.remainder() if self._plan else {}
        parameters = self._parameters if self._plan else self._view.own_parameters()
        self._is_called, self._go = True, None
        self._go = self._roll.call(
            step, lambda: self._bulletin.own_values(solution, parameters or {}), bool(self._plan)
        )

    def _updated(self) -> NamedValues:
        """Moves the plant on to this step, and gives the parameters that have changed."""
        if not self.step:
            return {}
        plan, own = self._plan.remainder() if self._plan else {}, self._view.own_parameters()
        solution, parameters = self._with_others(plan, own, self.step - 1)
        is_blind = not self._plan or len(self._bulletin.values(self._needs, 0)) < len(self._needs)
        given: NamedValues = {}
        # A party that has just come has no plan, but can move on what needs none, like a forecast.
        with suppress(*(InputError,) if is_blind else ()):
            given = self.loop.update(solution, parameters, self.step - 1)
        return self._view.set_parameters(_finite(given) if is_blind else given)

    def _attempt(self, go: Go, given: NamedValues, interrupted: Callable[[], bool]) -> Result:
        party, began = self._party, perf_counter()
        plans = self._bulletin.by_subproblem(self._bulletin.coupled, self.step)
        changes: NamedValues | None = given
        if go.introduction:
            self._form(go, go.introduction, plans)
            changes, self._agreed_start = None, None
            self._first_start = party.widened(self._start) if go.is_first else None
        elif self._stand_ins:
            changes = {**given, **self._stand_ins.parameters(plans)}
        assert party.formation
        start = self._agreed_start or self._first_start
        # A change of members costs the warm start, and a party that has just come has no plan.
        limits = self._limits(is_warm=True) if start else (None, None)
        self._budget, self._deadline = limits
        request = Request(
            changes,
            start,
            budget=self._budget,
            shift=self.loop.shift and not self._cold and (bool(self._agreed_start) or not start),
            deadline=self._deadline and perf_counter() + self._deadline,
        )
        hooks, preparation = party.interruptible(Hooks(interrupted)), perf_counter() - began
        self._whole = party.formation.solve(request, hooks)
        result = party.shown(self._whole)
        party.count_round_trips(result)
        for phase in ("setup", "total"):
            result.timing[phase] += preparation
        roster = party.session.roster
        if away := [peer for k, peer in enumerate(roster) if k not in go.members]:
            result.solver["away"] = [peer.name for peer in away]
            names = " and ".join(map(str, away))
            result.message += f" Away, and taken to follow the last plan: {names}."
        return result

    def _form(self, go: Go, introduction: Introduction, plans: NamedValues) -> None:
        party, view = self._party, self._view
        is_away = ~np.isin(view.runner, go.members)
        others, self._stand_ins = view.stubs(introduction.borrowed), None
        coupling = without_rows_among(view.loaded, is_away)
        if is_away.any() and isinstance(self._roll, Coordinator):
            traits = (one for profile in self._roll.profiles.values() for one in profile.traits)
            problem = replace(view.loaded, coupling=coupling)
            self._stand_ins = StandIns(view, problem, is_away, traits)
            present = (one.select(np.flatnonzero(~is_away[one.members])) for one in others)
            others = [
                *(one for one in present if one.members.size),
                *self._stand_ins.families(plans),
            ]
        maximize = maximizes(map(bool, introduction.senses))
        party.form(
            PartyRanks(party.session, go.members, [0] * len(go.members), self._roll.watch),
            replace(view.problem(others), coupling=coupling, maximize=maximize),
            others,
            np.where(is_away, 0, np.searchsorted(go.members, view.runner)),
        )

    def _unsolved(self, status: Status, message: str) -> Result:
        party = self._party
        result = result_without_point(self._view.loaded, party.options, status, message)
        result.parameters, result.solver = self._view.own_parameters(), {"party": party.name}
        return result

    def _may_fall_back(self, result: Result) -> bool:
        is_alone = not result.solution and self._party.session.is_open
        return is_alone or "away" in result.solver or super()._may_fall_back(result)

    def _choose(self, result: Result) -> tuple[Applied | None, Plan | None]:
        chosen: tuple[Applied | None, Plan | None]
        if self._plan and self._go and self._go.step > self.step and not self._failure:
            # What has passed cannot be refused, however old the plan has become.
            chosen = Applied.PREVIOUS_PLAN, replace(self._plan, age=self._plan.age + 1)
        else:
            chosen = super()._choose(result)
        if chosen[1] and not result.solution:
            result.solution = chosen[1].remainder()
        return chosen

    def _of_all_subproblems(
        self, solution: NamedValues, parameters: NamedValues
    ) -> tuple[NamedValues, NamedValues]:
        if self._plan and not (self._go and self._go.step > self.step):
            self._parameters = parameters
            with deferred_interrupts() as interrupted:
                try:
                    with self._party.telling_the_others(interrupted):
                        self._call(self.step + 1)
                except (PartyLost, InputError, Interrupted) as error:
                    self._failure = error  # this step stands, and the next one tells of it
        return self._with_others(solution, parameters, self.step)

    def _with_others(
        self, solution: NamedValues, parameters: NamedValues, step: int
    ) -> tuple[NamedValues, NamedValues]:
        view, known = self._view, self._bulletin.by_subproblem(self._needs, step)
        return view.with_others(solution, known, False), view.with_others(parameters, known, True)


def _finite(values: NamedValues) -> NamedValues:
    return {
        owner: {name: one for name, one in own.items() if np.isfinite(one).all()}
        for owner, own in values.items()
    }
