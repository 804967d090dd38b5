"""`minimize`: drives a search to its end with the workers that the user chose."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gpa._types import Stored
from gpa.adaptation.controller import Controller
from gpa.jobs.inline import Workers
from gpa.jobs.signals import SignalGuard
from gpa.parallel import local_workers
from gpa.parallel.mpi import among_ranks
from gpa.run.checkpoint import with_its_numerics
from gpa.run.difference import check_same_on_all_ranks
from gpa.run.options import Options
from gpa.run.outcome import as_result
from gpa.run.plan import Plan
from gpa.run.session import Session

if TYPE_CHECKING:
    from gpa.run.result import Result


def minimize(
    controller: Controller,
    method: Stored,
    function: Any,
    bounds: Any,
    options: Options,
    fits: bool = False,
) -> "Result":
    return as_result(solve(controller, method, function, bounds, options, fits))


def solve(
    controller: Controller, method: Stored, function: Any, bounds: Any, options: Options, fits: bool
) -> Stored:
    """The result's fields, for a caller that would rather not wait for SciPy's import."""

    def prepare(options: Options) -> Plan:
        if function is None:
            raise TypeError("func must be callable, got None")
        if options.get("comm") is not None and options.get("workers") not in (None, 1):
            raise ValueError("give workers or comm, not both; with MPI, start one rank per core")
        return Plan(controller, method, function, bounds, options, fits)

    if among_ranks(options.get("comm")):
        return _on_ranks(options, prepare)
    plan = prepare(with_its_numerics(options))
    assert plan.objective is not None
    recording, failed = plan.record is not None, True
    workers = local_workers(options.get("workers"), plan.objective, plan.timeout, recording)
    with SignalGuard(active=plan.checkpoint is not None or recording) as guard:
        try:
            result, failed = _drive(plan, workers, guard), False
        finally:
            workers.close(failed)
    return result


def _drive(plan: Plan, workers: Workers, guard: SignalGuard) -> Stored:
    session = Session(plan)
    workers.record = session.record
    try:
        while not session.stop:
            guard.check()
            workers.deadline = session.deadline
            workers.advance(session.search.tasks, *session.allowance())
            session.review()
    except KeyboardInterrupt as interruption:
        interruption.result = session.result()  # type: ignore[attr-defined]
        raise
    finally:
        session.close()
    return session.fields()


def _on_ranks(options: Options, prepare: Callable[[Options], Plan]) -> Stored:
    from gpa.parallel.processes import Processes, children_for
    from gpa.parallel.ranks import Ranks
    from gpa.parallel.relay import Relay
    from gpa.parallel.team import team_of

    plans: list[Plan] = []

    def describe() -> Stored:
        given = options.get("numerics")
        plans.append(prepare(options | {"numerics": stored if given is None else given}))
        return _describe_call(plans[0])

    with team_of(options["comm"]) as team:
        # Only rank 0 needs to see the checkpoint.
        stored = team.from_first(lambda: with_its_numerics(options).get("numerics"))
        team.together(describe, check_same_on_all_ranks)
        [plan] = plans
        assert plan.objective is not None

        def take_part(workers: Workers, serve: Callable[[], None]) -> Stored:
            return (
                team.follow(serve)
                if team.rank
                else team.lead(lambda: _drive(plan, workers, team.guard))
            )

        if plan.timeout is None:
            ranks = Ranks(team, plan.objective, plan.controller.engines, plan.variables)
            return take_part(ranks, ranks.serve)
        # A rank cannot be killed, so each evaluates in a process of its own.
        with children_for(plan.objective, 1, plan.timeout) as children:
            relay = Relay(team, children, [1] * team.size)
            return take_part(Processes(plan.objective, relay, plan.timeout), relay.serve)


def _describe_call(plan: Plan) -> Stored:
    assert plan.objective is not None
    return {
        **plan.identity(),
        **plan.stops(),
        "seed": None if plan.seed_is_drawn else plan.seed,
        "problem": plan.problem,
        "vectorized": plan.objective.vectorized,
        "on_error": "worst" if plan.objective.calling.forgive else "raise",
        "retries": plan.objective.calling.retries,
        "timeout": plan.timeout,
        "numerics": plan.numerics,
    }
