"""Before each step of a closed loop, the coordinator finds out who takes part in it.

Every party says `ready`, with those values of its last plan that others need. The coordinator
answers `go`, with the step and the members. If a member is lost during the step, all break off and
are called again. A party that was away says `ready` like any other.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from time import monotonic

from pydantic import Field

from aladin_cli.network.parties.roster import COORDINATOR
from aladin_cli.network.parties.session import Disagreement, End, PartyLost, Record, Session
from aladin_cli.network.parties.streams import Stream
from aladin_cli.network.parties.wire import Kind
from aladin_cli.solving.parties.bulletin import Bulletin, Name, Traits, Value
from aladin_cli.solving.parties.introduction import Introduction
from aladin_cli.solving.parties.view import View

_log = logging.getLogger("aladin_cli")

_RETRY_SECONDS = 1.0
"""How long each step waits for a coordinator that is away, if --wait is longer."""
_LAST_STEP = 2**62
"""Counters below this still fit a message when they have grown."""
_BROKEN_OFF = "A party of this step is lost."


class Profile(Record):
    """What the coordinator keeps of a party."""

    introduction: Introduction
    needs: list[Name]
    traits: list[Traits]


class Ready(Record):
    serial: int
    step: int = Field(ge=0, lt=_LAST_STEP)
    """The step that the party is to solve next. The values are those of the step before."""
    epoch: int = Field(ge=0, lt=_LAST_STEP // 2)
    profile: Profile | None
    """Given by one that has no set-up: it is new, or has broken off the last step."""
    accused: int | None
    """A party from which it has had a malformed message."""
    values: list[Value]


class Go(Record):
    serial: int
    step: int = Field(ge=0, lt=_LAST_STEP)
    epoch: int = Field(ge=0, lt=_LAST_STEP // 2)
    members: list[int]
    introduction: Introduction | None
    """Given if all are to set up anew."""
    is_first: int
    """1 if no member has begun a step yet."""
    wanted: list[Name]
    """What others need of the receiver from now on."""
    values: list[Value]


class RollCall:
    """A member's side. `Coordinator` has the other."""

    def __init__(self, session: Session, view: View, bulletin: Bulletin, profile: Profile) -> None:
        self._session, self._view, self._bulletin, self._profile = session, view, bulletin, profile
        self._serial, self._has_set_up = 0, False
        self._accused: int | None = None
        self._members: list[Stream] = []
        self.absence = ""
        """Why the coordinator is away."""

    def broken_off(self, cause: PartyLost) -> None:
        self._has_set_up, self._accused = False, cause.accused

    def call(self, step: int, values: Callable[[], list[Value]], has_plan: bool) -> Go | None:
        """None if the coordinator is away. A party without a plan cannot go on then."""
        session, self._serial = self._session, self._serial + 1
        ready, began = self._ready(step, values()), monotonic()
        told: Stream | None = None

        def answer() -> Go | PartyLost | Disagreement | None:
            nonlocal told, ready
            stream = session.streams[COORDINATOR]
            if stream is not told:
                if told or stream not in self._members:
                    ready = ready.model_copy(update={"profile": self._profile})
                session.streams.send(told := stream, Kind.READY, ready.model_dump())
            trouble = session.refusal() or session.trouble(stream)
            message = stream.latest.pop(Kind.GO, None)
            if message and session.has_come(stream):
                go = session.read(Go, stream, message)
                return go if go.serial == self._serial else None
            if not trouble and Kind.END in stream.latest:
                trouble = session.lost(COORDINATOR, "has left")
            may_return = has_plan and monotonic() - began < min(session.wait, _RETRY_SECONDS)
            return None if may_return else trouble

        try:
            found = session.wait_for(answer, lambda: None)
            if isinstance(found, Go):
                return self._accepted(found)
            raise found
        except (PartyLost, Disagreement) as trouble:
            if not has_plan:
                raise
            self._has_set_up = False
            is_lost = isinstance(trouble, PartyLost)
            self.absence = str(trouble) if is_lost else f"As {trouble.args[0]}, it stays away."
            return None

    def watch(self, awaited: Stream) -> None:
        """Raises PartyLost if the step cannot be finished."""
        session = self._session
        for stream in self._members:
            if session.trouble(stream):
                raise PartyLost(_BROKEN_OFF, stream.peer if stream.fault else None)
        halt = session.streams[COORDINATOR].latest.get(Kind.HALT)
        if halt and halt.epoch == session.epoch:
            raise PartyLost(_BROKEN_OFF)

    def _ready(self, step: int, values: list[Value]) -> Ready:
        return Ready(
            serial=self._serial,
            step=step,
            epoch=self._session.epoch,
            profile=None if self._has_set_up else self._profile,
            accused=self._accused,
            values=values,
        )

    def _accepted(self, go: Go) -> Go:
        session, view = self._session, self._view
        listed = [party for party in range(len(session.roster)) if party in go.members]
        if go.members != listed or not {COORDINATOR, session.own} <= set(listed):
            raise session.rejected(COORDINATOR, "its members are not those of the roster")
        if not (go.introduction or self._has_set_up):
            raise session.rejected(COORDINATOR, "an introduction was due")
        if go.introduction:
            go.introduction.check(view, session, COORDINATOR)
        if not self._bulletin.take(go.values, go.step - 1) or not self._bulletin.want(go.wanted):
            raise session.rejected(COORDINATOR, "it names what the problem file does not give")
        self._members = [session.streams[party] for party in listed if party != session.own]
        session.epoch, self._has_set_up, self._accused = go.epoch, True, None
        return go


class Coordinator(RollCall):
    def __init__(self, session: Session, view: View, bulletin: Bulletin, profile: Profile) -> None:
        super().__init__(session, view, bulletin, profile)
        self.profiles = {COORDINATOR: profile}
        self._reported: set[Stream] = set()
        self._halted = 0

    def broken_off(self, cause: PartyLost) -> None:
        super().broken_off(cause)
        self._halt()

    def call(self, step: int, values: Callable[[], list[Value]], has_plan: bool) -> Go:
        session, bulletin = self._session, self._bulletin
        self._bulletin.take(values(), step - 1)
        present = session.wait_for(self._all_ready, lambda: None)
        readies = {
            COORDINATOR: self._ready(step, []),
            **{k.peer: one for k, one in present.items()},
        }
        for party in range(len(session.roster)):
            if party not in readies and not bulletin.has_plan_of(party):
                stream = session.streams[party]
                raise session.trouble(stream) or session.lost(party, "has left")
        is_new = list(present) != self._members or any(one.profile for one in readies.values())
        introductions = [self.profiles[party].introduction for party in readies]
        step, epoch = (
            max(getattr(one, key) for one in readies.values()) for key in ("step", "epoch")
        )
        needs = {party: profile.needs for party, profile in self.profiles.items()}
        go = Go(
            serial=0,
            step=step,
            epoch=epoch + 1,
            members=list(readies),
            introduction=Introduction.of_all(introductions) if is_new else None,
            is_first=int(not self._members and step == 0),
            wanted=[],
            values=[],
        )
        for stream, ready in present.items():
            own = {
                "serial": ready.serial,
                "wanted": bulletin.wanted_of(stream.peer, needs),
                "values": bulletin.values(needs[stream.peer], step - 1),
            }
            session.streams.send(stream, Kind.GO, go.model_copy(update=own).model_dump())
            if self._members and stream not in self._members:
                _log.warning("%s is back for step %d", session.roster[stream.peer], step)
        bulletin.want(bulletin.wanted_of(COORDINATOR, needs))
        self._members, self._has_set_up, session.epoch = list(present), True, go.epoch
        self._reported -= set(present)
        return go

    def watch(self, awaited: Stream) -> None:
        for stream in self._members:
            ready = stream.latest.get(Kind.READY)
            is_whole = (
                ready and isinstance(ready.content, dict) and not ready.content.get("profile")
            )
            if self._session.trouble(stream) or (ready and (stream is awaited or not is_whole)):
                raise PartyLost(_BROKEN_OFF)

    def _all_ready(self) -> dict[Stream, Ready] | None:
        """Those who take part, once no member of the last step is awaited any more."""
        session, is_first = self._session, not self._serial
        present, is_awaited, is_broken = {}, False, False
        for party in range(1, len(session.roster)):
            stream = session.streams[party]
            try:
                ready = self._ready_of(stream)
            except (PartyLost, Disagreement) as trouble:
                if is_first:
                    raise
                self._report(stream, trouble)
                is_broken |= stream in self._members
                continue
            if ready:
                present[stream] = ready
                is_broken |= bool(ready.profile) and stream in self._members
            is_awaited |= not ready and (is_first or stream in self._members)
        if is_broken or any(stream.is_replaced for stream in self._members):
            self._halt()  # some may still wait for a message of the last step
        if is_awaited or any(stream.fault for stream in present):
            return None
        self._serial += 1
        for stream, ready in present.items():
            del stream.latest[Kind.READY]  # while no newer one can take its place
            self._bulletin.take(ready.values, ready.step - 1)
            self.profiles[stream.peer] = ready.profile or self.profiles[stream.peer]
        return present

    def _ready_of(self, stream: Stream) -> Ready | None:
        session, party = self._session, stream.peer
        if trouble := session.trouble(stream):
            raise trouble
        if Kind.END in stream.latest:
            raise session.lost(party, "has left")
        if not (message := stream.latest.get(Kind.READY)) or not session.has_come(stream):
            return None
        ready = session.read(Ready, stream, message)
        if ready.profile:
            ready.profile.introduction.check(self._view, session, party)
        is_known = ready.profile or party in self.profiles
        profile = ready.profile or Profile(
            introduction=self._profile.introduction, needs=[], traits=[]
        )
        if not (
            is_known and self._bulletin.is_sound(party, ready.values, profile.needs, profile.traits)
        ):
            raise session.rejected(party, "it names what the problem file does not give")
        for accused in self._members:
            if accused.peer == ready.accused:
                session.rejected(accused.peer, f"{session.roster[party]} reports so")
        return ready

    def _report(self, stream: Stream, trouble: PartyLost | Disagreement) -> None:
        if stream not in self._reported:
            self._reported.add(stream)
            _log.warning("%s The loop goes on without it.", trouble.args[0].removesuffix(".") + ".")
        if stream.fault:
            self._session.dismiss(stream, End(verdict="failed", reason=trouble.args[0]))

    def _halt(self) -> None:
        session = self._session
        if self._halted != session.epoch:
            self._halted = session.epoch
            for stream in self._members:
                session.streams.send(stream, Kind.HALT, None, session.epoch)
