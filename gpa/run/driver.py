"""Driving a run to its end, with the runner that the user chose."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from gpa._system.signals import SignalGuard, Terminated
from gpa._util.types import Stored
from gpa.adaptation.auto import AutoController
from gpa.adaptation.controller import Controller
from gpa.jobs.task import Runner
from gpa.parallel import local_runner
from gpa.parallel.idle import are_mostly_idle, warn_of_idleness
from gpa.parallel.mpi import among_ranks, check_same_on_all_ranks
from gpa.parallel.spreading import SpreadingRunner
from gpa.problems.calling import end_programs
from gpa.run.inputs import RunInputs
from gpa.run.options import Options, with_its_numerics
from gpa.run.outcome import as_result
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
    controller: Controller,
    method: Stored,
    function: Any,
    bounds: Any,
    options: Options,
    fits: bool = False,
) -> Stored:
    """The result's fields, for a caller that would rather not wait for SciPy's import."""

    def prepare(options: Options) -> RunInputs:
        if function is None:
            raise TypeError("func must be callable, got None")
        if options.get("comm") is not None and options.get("workers") not in (None, 1):
            raise ValueError("give workers or comm, not both; with MPI, start one rank per core")
        return RunInputs(controller, method, function, bounds, options, fits)

    if among_ranks(options.get("comm")):
        return _on_ranks(options, prepare)
    inputs = prepare(with_its_numerics(options))
    assert inputs.objective is not None
    recording, failed = inputs.record is not None, True
    in_pieces = recording or inputs.asynchronous
    runner = local_runner(options.get("workers"), inputs.objective, inputs.timeout, in_pieces)
    with SignalGuard(active=inputs.checkpoint is not None or recording) as guard:
        try:
            result, failed = _drive(inputs, options, runner, guard), False
        finally:
            end_programs(inputs.objective.function)
            runner.close(failed)
    return result


def _point_out_idle_workers(inputs: RunInputs, options: Options, runner: Runner) -> None:
    """The `auto` of an older numerics is of another class, and stays as silent as it was."""
    auto, budget = inputs.controller, inputs.max_evals
    if not (isinstance(auto, AutoController) and isinstance(runner, SpreadingRunner)):
        return
    first = 0 if options.get("init_values") is not None else min(inputs.start.size, budget)
    workers = runner.known_workers()
    if workers and are_mostly_idle(workers, auto.batch, inputs.box.dim, budget, first):
        kind = "ranks" if among_ranks(options.get("comm")) else "workers"
        warn_of_idleness(workers, kind, auto.batch)


def _drive(inputs: RunInputs, options: Options, runner: Runner, guard: SignalGuard) -> Stored:
    workers = 1
    if inputs.asynchronous and isinstance(runner, SpreadingRunner):
        workers = runner.workers_for_flow(inputs.batch)
    session = Session(inputs, workers=workers)
    runner.record = session.record
    try:
        if not (session.stop or inputs.asynchronous):
            _point_out_idle_workers(inputs, options, runner)
        while not session.stop:
            guard.check()
            runner.deadline = session.deadline
            if (flow := session.state.flow) and isinstance(runner, SpreadingRunner):
                runner.keep_busy(flow, workers)
            else:
                runner.advance(session.state.tasks, *session.allowance())
            session.review()
    except KeyboardInterrupt as interruption:
        interruption.result = session.result()  # type: ignore[attr-defined]
        raise
    except Terminated:
        if session.record is not None and inputs.checkpoint is None:  # or the two would disagree
            session.record.take_back_failures()
        raise
    finally:
        session.close()
    return session.fields()


def _on_ranks(options: Options, prepare: Callable[[Options], RunInputs]) -> Stored:
    from gpa.parallel.blas import limited
    from gpa.parallel.mpi.cluster import ClusterPool, threads_of_a_rank
    from gpa.parallel.mpi.ranks import rank_pool
    from gpa.parallel.mpi.runner import RankRunner
    from gpa.parallel.processes.runner import ProcessRunner, pool_for

    checked: list[RunInputs] = []

    def describe() -> Stored:
        given = options.get("numerics")
        checked.append(prepare(options | {"numerics": stored if given is None else given}))
        return _describe_call(checked[0])

    with rank_pool(options["comm"]) as ranks, ExitStack() as stack:
        stack.enter_context(limited(threads_of_a_rank(ranks)))
        # Only rank 0 needs to see the checkpoint.
        stored = ranks.from_first(lambda: with_its_numerics(options).get("numerics"))
        ranks.together(describe, check_same_on_all_ranks)
        [inputs] = checked
        assert inputs.objective is not None
        stack.callback(end_programs, inputs.objective.function)

        def take_part(runner: Runner, serve: Callable[[], None]) -> Stored:
            return (
                ranks.follow(serve)
                if ranks.rank
                else ranks.lead(lambda: _drive(inputs, options, runner, ranks.guard))
            )

        if inputs.timeout is None:
            engines = inputs.engines(inputs.controller)
            runner = RankRunner(ranks, inputs.objective, engines, inputs.variables)
            return take_part(runner, runner.serve)
        # A rank cannot be killed, so each evaluates in a process of its own.
        with pool_for(inputs.objective, 1, inputs.timeout) as processes:
            cluster = ClusterPool(ranks, processes, [1] * ranks.size)
            return take_part(
                ProcessRunner(inputs.objective, cluster, inputs.timeout), cluster.serve
            )


def _describe_call(inputs: RunInputs) -> Stored:
    assert inputs.objective is not None
    return {
        **inputs.identity(),
        **inputs.stops(),
        "seed": None if inputs.seed_is_drawn else inputs.seed,
        "problem": inputs.problem.name,
        "vectorized": inputs.objective.vectorized,
        "on_error": "worst" if inputs.objective.calling.forgive else "raise",
        "retries": inputs.objective.calling.retries,
        "timeout": inputs.timeout,
        "numerics": inputs.numerics,
    }
