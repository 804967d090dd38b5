"""`minimize`: drives a search to its end with the workers that the user chose."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gpa._types import Stored
from gpa._version import NUMERICS
from gpa.adaptation.controller import Controller
from gpa.parallel import local_workers
from gpa.parallel.signals import SignalGuard
from gpa.parallel.workers import Workers
from gpa.run.difference import difference
from gpa.run.options import Options, Plan
from gpa.run.session import Session

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    controller: Controller, method: Stored, function: Any, bounds: Any, options: Options
) -> "OptimizeResult":
    def prepare() -> Plan:
        if function is None:
            raise TypeError("func must be callable, got None")
        if options.get("comm") is not None and options.get("workers") not in (None, 1):
            raise ValueError("give workers or comm, not both; with MPI, start one rank per core")
        return Plan(controller, method, function, bounds, options)

    comm = options.get("comm")
    if comm is not None:
        from gpa.parallel.mpi import check_communicator

        check_communicator(comm)
        if comm.size > 1:
            return _on_ranks(comm, prepare)
    plan = prepare()
    assert plan.objective is not None
    workers, failed = local_workers(options.get("workers"), plan.objective), True
    with SignalGuard(active=plan.checkpoint is not None) as guard:
        try:
            result, failed = _drive(plan, workers, guard), False
        finally:
            workers.close(failed)
    return result


def _drive(plan: Plan, workers: Workers, guard: SignalGuard) -> "OptimizeResult":
    session = Session(plan)
    try:
        while not session.stop:
            guard.check()
            workers.advance(session.search.tasks, *session.allowance())
            session.review()
    finally:
        session.close()
    return session.result()


def _on_ranks(comm: Any, prepare: Callable[[], Plan]) -> "OptimizeResult":
    from gpa.parallel.mpi import all_or_nothing
    from gpa.parallel.ranks import Ranks

    plan, calls = all_or_nothing(comm, prepare, _describe_call)
    for rank, call in enumerate(calls[1:], 1):
        if found := difference(calls[0], call):
            name, first, other = found
            raise ValueError(
                f"every rank must make the same call, but {name} is {first} on rank 0 "
                f"and {other} on rank {rank}"
            )
    assert plan.objective is not None
    with SignalGuard(active=True) as guard:
        ranks = Ranks(comm, plan.objective, plan.controller.engines, plan.box, guard)
        if comm.rank:
            return ranks.serve()
        try:
            result = _drive(plan, ranks, guard)
        except BaseException as error:
            ranks.finish(error)
            raise
        ranks.finish(result)
    return result


def _describe_call(plan: Plan) -> Stored:
    assert plan.objective is not None
    return {
        **plan.identity(),
        **plan.stops(),
        "seed": None if plan.seed_is_drawn else plan.seed,
        "problem": plan.problem,
        "vectorized": plan.objective.vectorized,
        "on_error": "worst" if plan.objective.forgive else "raise",
        "numerics": NUMERICS,
    }
