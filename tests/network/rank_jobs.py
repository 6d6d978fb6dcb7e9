"""What the tests run on every rank. Each job takes the communicator first."""

import itertools
import os
from unittest.mock import patch

import casadi as ca
import numpy as np

from aladin_cli import InputError, Subproblem, build_problem, load
from aladin_cli.core.options import OptionLayer, resolve_options
from aladin_cli.formats import csv_table
from aladin_cli.network import mpi
from aladin_cli.network.communicator import Communicator
from aladin_cli.network.network import Network
from aladin_cli.solving.processes.rank import Hooks, RankSolver
from aladin_cli.solving.processes.requests import Request
from aladin_cli.solving.processes.scatter import local_coupling, receive_problem, scatter_problem
from aladin_cli.solving.sigma import given_sigma

_MESSAGES = ("gather", "scatter", "exchange", "exchange_during", "reduce")


def chain(count, width=1):
    """Non-convex subproblems, each tied to the next by `width` rows; some bounds are active."""
    parts = []
    for index in range(count):
        coupling = np.zeros(((count - 1) * width, 2 * width))
        if index:
            coupling[(index - 1) * width : index * width, :width] = -np.eye(width)
        if index < count - 1:
            coupling[index * width : (index + 1) * width, width:] = np.eye(width)
        x = ca.SX.sym("x", 2 * width)
        target = 1.5 + np.sin(3 * index + np.arange(2 * width))
        objective = ca.sumsqr(x - target) + 0.3 * ca.sin(x[0] * x[-1])
        # Only one of two tied copies is bounded, which keeps the multipliers unique.
        limit, lower = x[0] * x[-1] - 3 - 0.1 * index, np.repeat([1, -np.inf], width)
        parts.append(
            Subproblem(x, objective=objective, inequalities=limit, lower=lower, start=1, A=coupling)
        )
    return build_problem(parts)


def collectives(communicator):
    rank, size = communicator.rank, communicator.size
    return {
        "place": (rank, size),
        "gather": communicator.gather({"from": rank}),
        "scatter": communicator.scatter([] if rank else [f"to {peer}" for peer in range(size)]),
        "broadcast": communicator.broadcast(None if rank else ("all", 7)),
        "sum": communicator.reduce(np.array([rank, 0.5]), sums=2).tolist(),
        "max": communicator.reduce(np.array([rank, -rank - 1.0])).tolist(),
        "both": communicator.reduce(np.array([rank, rank, -rank], float), sums=1).tolist(),
    }


def large_messages(communicator, floats):
    """Far more than any buffer holds, from everyone to everyone at once."""
    rank, size = communicator.rank, communicator.size
    peers = [peer for peer in range(size) if peer != rank]
    communicator.connect(peers)
    incoming = communicator.exchange({peer: np.full(floats, 10.0 * rank + peer) for peer in peers})
    returned = communicator.scatter(communicator.gather(np.full(floats, float(rank))))
    broadcast = communicator.broadcast(returned + 1)
    sums = {peer: values.sum() for peer, values in incoming.items()}
    return sums, returned.sum(), broadcast.sum()


def chunked_messages(communicator, floats, chunk_bytes):
    with patch.object(mpi, "_CHUNK_BYTES", chunk_bytes):
        return large_messages(communicator, floats)


def standard_input(communicator):
    return os.path.samestat(os.fstat(0), os.stat(os.devnull))


def struck(communicator, problem, options, victim, calls):
    """Solves with an exception before each of these numbers of messages, and then without."""
    rank_solver, results = _rank_solver(communicator, problem, options), []

    def faulty(original):
        def call(*arguments, **keywords):
            heeds = communicator._heeds_alarms
            if heeds and communicator.rank == victim and next(countdown) == 0:
                raise ZeroDivisionError("planted")
            return original(*arguments, **keywords)

        return call

    # One process reduces without its communicator.
    alone = (rank_solver.solver.share.network, ["post"])
    holder, names = alone if communicator.size == 1 else (communicator, _MESSAGES)
    for number in [*calls, -1]:
        countdown = itertools.count(number, -1)
        with patch.multiple(holder, **{name: faulty(getattr(holder, name)) for name in names}):
            results.append(_solve(rank_solver, communicator))
    return results


def network_sums(communicator, problem):
    """Subproblem i puts (i + 1)·10^row in each of its rows; ranks take the subproblems in turn."""
    rank_of = np.arange(len(problem.names)) % communicator.size
    own = np.flatnonzero(rank_of == communicator.rank)
    coupling, _ = local_coupling(problem, problem.row_holders(), rank_of, own, False)
    network = Network(communicator, coupling)
    holder = own[network.slot_owner]
    values = (holder + 1) * 10.0**network.slot_row
    slots = list(zip(holder.tolist(), network.slot_row.tolist(), strict=True))
    return {
        "sums": dict(zip(slots, network.sum_rows(values), strict=True)),
        "means": dict(zip(slots, network.mean_rows(values), strict=True)),
        "rows": network.sum(network.own_part(np.ones(network.slots)))[0],
        "max": network.max(own.max(initial=-1), np.nan if 1 in own else 0.0),
        "any": [network.any(2 in own), network.any(False)],
        "worst": network.worst(own.max(initial=-1), f"s{own.max(initial=-1)}", ""),
        "returned": network.post_request(values, list, values.size)() - values,
        "traffic": network.traffic,
    }


def _rank_solver(communicator, problem, options):
    options = resolve_options([problem.options, OptionLayer(options)])
    if communicator.rank:
        return RankSolver(communicator, options)
    return RankSolver(communicator, options, problem, None, given_sigma(problem, options.sigma))


def _solve(rank_solver, communicator, request=None):
    request = None if communicator.rank else request or Request()
    return rank_solver.solve(request, Hooks(lambda: False))


def _local(communicator, problem):
    if communicator.rank:
        return receive_problem(communicator)
    return scatter_problem(communicator, problem)[0]


def solved(communicator, problem, options, request=None):
    """The result on rank 0, or the input error's text on every rank."""
    try:
        rank_solver = _rank_solver(communicator, problem, options)
        return _solve(rank_solver, communicator, request)
    except InputError as error:
        return str(error)


def _floats(item):
    return sum(map(_floats, item)) if isinstance(item, list) else getattr(item, "size", 0)


class _Recorder(Communicator):
    def __init__(self, inner):
        self._inner, self.rank, self.size, self.log = inner, inner.rank, inner.size, []
        self.received = []

    def connect(self, peers):
        self._inner.connect(peers)

    def gather(self, item):
        self.log.append(("gather", None, _floats(item)))
        return self._inner.gather(item)

    def scatter(self, items):
        self.log.append(("scatter", None, None))
        self.received.append(self._inner.scatter(items))
        return self.received[-1]

    def reduce(self, values, sums=0):
        self.log.append(("reduce", None, values.size))
        return self._inner.reduce(values, sums)

    def exchange(self, outgoing, sources=None):
        self.log += [("exchange", peer, _floats(item)) for peer, item in outgoing.items()]
        return self._inner.exchange(outgoing, sources)


def recorded(communicator, problem, options):
    """(kind, peer, floats) of all that this rank sends while iterating."""
    recorder, marks = _Recorder(communicator), []
    rank_solver = _rank_solver(recorder, problem, options)
    method = rank_solver.solver.methods.current()
    method_run = method.run

    def run(*arguments):
        marks.append(len(recorder.log))
        try:
            method_run(*arguments)
        finally:
            marks.append(len(recorder.log))

    with patch.object(method, "run", run):
        result = _solve(rank_solver, communicator)
    return result, recorder.log[slice(*marks)]


def built_and_read(communicator, path):
    """The subproblems that this rank has and the tables it opens, loading included."""
    with patch.object(csv_table, "read_csv", wraps=csv_table.read_csv) as reader:
        local = _local(communicator, None if communicator.rank else load(path))
    read = {call.args[0].name for call in reader.call_args_list}
    return sorted(local.coupling.subproblems.tolist()), read


def received(communicator, problem):
    """The subproblems of this rank, and all that it is sent of the coupling and of a warm start."""
    recorder = _Recorder(communicator)
    rank_solver = _rank_solver(recorder, problem, {})
    cold = _solve(rank_solver, communicator)
    recorder.received.clear()
    _solve(rank_solver, communicator, Request(warm_start=cold))
    (own,) = (item for item in recorder.received if hasattr(item, "warm_start"))
    return rank_solver.solver.share.local.coupling, own.warm_start, cold
