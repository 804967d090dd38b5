"""Where a sweep's runs are done: in line, in worker processes, or in those of every rank.

Everywhere BLAS has one thread, so that an objective's last digits do not depend on the place.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from gpa._system.signals import interruptibly
from gpa._util.types import Stored
from gpa._util.version import NUMERICS
from gpa.parallel.blas import ONE_THREAD, limited
from gpa.parallel.evaluator import pickled, pickled_if_portable
from gpa.parallel.mpi import check_same_on_all_ranks
from gpa.parallel.mpi.cluster import ClusterPool
from gpa.parallel.mpi.ranks import RankPool
from gpa.parallel.pool import Sharing, WorkerPool
from gpa.parallel.processes.pool import Died, ProcessPool
from gpa.study.definition.study import Study, Unit
from gpa.study.execution.manifest import describe
from gpa.study.execution.one_run import Outcome, execute, execute_numbered, failed

BRIEF = 0.1  # seconds of a run up to which a worker's wait for the next would show

# Yields each finished run, and None now and then while waiting.
Source = Generator[tuple[Unit, Outcome] | None, None, None]


def in_line(units: Sequence[Unit]) -> Source:
    with limited(ONE_THREAD):
        yield from ((unit, interruptibly(execute, unit)) for unit in units)


def in_processes(study: Study, count: int, units: Sequence[Unit]) -> Source:
    if units:
        with ProcessPool(count, _packed(study), threads=ONE_THREAD) as processes:
            yield from on_pool(study, processes, units)


def on_pool(study: Study, pool: WorkerPool, units: Sequence[Unit]) -> Source:
    """A run whose worker dies is tried once more, since the cause may have lain outside it."""
    entries = {entry.label: i for i, entry in enumerate(study.entries)}
    cases = {case.key: i for i, case in enumerate(study.cases)}

    def numbered(place: int) -> tuple[int, int, int, int]:
        entry, case, run, _, numerics = units[place]
        return entries[entry.label], cases[case.key], run, numerics

    sharing, tried = Sharing(pool, range(len(units)), numbered), set()
    for finished in sharing:
        if finished is None:
            yield None
            continue
        place, outcome = finished
        if not isinstance(outcome, Died):
            sharing.depth = 2 if outcome[0].get("seconds", BRIEF) < BRIEF else 1
            yield units[place], outcome
        elif place in tried:
            yield units[place], failed(units[place], f"its worker process died, with {outcome.how}")
        else:
            tried.add(place)
            sharing.waiting.appendleft(place)


def _packed(study: Study) -> bytes:
    try:
        return pickled(partial(execute_numbered, study), "a problem")
    except TypeError:
        for entry in study.entries:
            pickled(entry, f"the method {entry.label}")
        raise


@contextmanager
def cluster_of(ranks: RankPool, study: Study, counts: list[int]) -> Iterator[ClusterPool]:
    """Every rank's workers get rank 0's study. Where that cannot travel, or refers to the rank's
    MPI, each rank forks its workers, which then have the study that it made itself."""

    own = partial(execute_numbered, study)
    handler = ranks.from_first(lambda: pickled_if_portable(own, "a problem"))
    ranks.together(partial(_found_locally, study, handler is None), check_same_on_all_ranks)
    with ProcessPool(counts[ranks.rank], handler, own, ONE_THREAD) as processes:
        yield ClusterPool(ranks, processes, counts)


def _found_locally(study: Study, everything: bool) -> Stored:
    """The parts of a study that a rank's workers do not get from rank 0."""
    described = describe(study, NUMERICS)
    found: Stored = {"seed": study.seed, "numerics": study.numerics}
    for part, items in (("methods", described["methods"]), ("problems", described["problems"])):
        found[part] = list(items)
        for name, item in items.items():
            identity = item["identity"]
            found[name] = identity if everything else {"data": identity.get("data")}
    return found
