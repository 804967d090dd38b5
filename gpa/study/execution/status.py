"""How far the sweep in a folder has come."""

import os
from collections import Counter
from dataclasses import dataclass
from statistics import fmean

from gpa._util.text import counted
from gpa.study.definition.problems import Key
from gpa.study.definition.shards import rough_seconds
from gpa.study.execution.claim import current_owner
from gpa.study.execution.results import Results, as_results
from gpa.study.execution.store import DETAILS, identity_of, without_details

Pair = tuple[str, Key]  # a method's label and a problem


@dataclass(frozen=True)
class Status:
    """How far a sweep has come, as `status` finds it.

    Attributes
    ----------
    done, failed, missing : int
        The numbers of runs. For a shard, only its own runs count as missing.
    core_seconds : float or None
        The time that one core would need for the failed and missing runs, judged by the finished
        ones. It is None until one has finished.
    workers : int
        The number of workers of the sweep that is writing to the folder, or 0 if there is none.
    host : str or None
        The machine on which that sweep runs.
    shard : str or None
        The shard that the folder holds, such as "2/8".
    inferred : bool
        True if the folder does not say how many runs were asked for. Each problem is then taken to
        need as many as any method has reached on it.
    damaged : int
        The number of runs that were done, but count as missing since their details are lost.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.status("results").missing
    0
    """

    done: int
    failed: int
    missing: int
    core_seconds: float | None
    workers: int
    host: str | None
    shard: str | None
    inferred: bool
    damaged: int = 0

    def __str__(self) -> str:
        part = f" in shard {self.shard}" if self.shard else ""
        counts = (
            f"{counted(self.done, 'run')} done, {self.failed:,} failed and {self.missing:,} missing"
        )
        sentences = [f"{counts}{part}."]
        if self.damaged:
            sentences.append(
                f"{DETAILS} is damaged or cut short, and lacks {counted(self.damaged, 'run')}; "
                "repeat the sweep."
            )
        if self.inferred:
            sentences.append(
                "The folder does not say how many were planned, so more may be missing."
            )
        if self.workers:
            workers = counted(self.workers, "worker")
            sentences.append(f"A sweep on {self.host} is running, with {workers}.")
        if left := self.failed + self.missing:
            if self.core_seconds is None:
                sentences.append("The time left is unknown until a run has finished.")
            elif self.workers:
                seconds = self.core_seconds / min(self.workers, left)
                sentences.append(f"The time left is about {_duration(seconds)}.")
            else:
                sentences.append(
                    f"The time left is about {_duration(self.core_seconds)} on one core."
                )
        return " ".join(sentences)


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return "a second"


def status(folder: Results | str | os.PathLike[str]) -> Status:
    """Counts a folder's runs, and estimates the time left. This is safe while a sweep writes.

    Parameters
    ----------
    folder : path or Results
        The sweep's folder.

    Returns
    -------
    Status

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.status("results").done
    4
    """
    results = as_results(folder)
    damaged = set(without_details(results.folder, results.records))
    tried: dict[Pair, set[int]] = {}
    for label, key, run in {*map(identity_of, (*results.records, *results.failures))} - damaged:
        tried.setdefault((label, key), set()).add(run)
    missing = Counter(
        {
            pair: len(runs) - sum(run in runs for run in tried.get(pair, ()))
            for pair, runs in _wanted(results, tried).items()
        }
    )
    failed = Counter(identity_of(r)[:2] for r in results.failures)
    owner = current_owner(results.folder)
    return Status(
        done=len(results) - len(damaged),
        failed=failed.total(),
        missing=missing.total(),
        core_seconds=_seconds_for(results, missing + failed),
        workers=owner.workers if owner else 0,
        host=owner.host if owner else None,
        shard=results.manifest["shard"]["name"] if "shard" in results.manifest else None,
        inferred="planned" not in results.manifest,
        damaged=len(damaged),
    )


def _wanted(results: Results, tried: dict[Pair, set[int]]) -> dict[Pair, range]:
    manifest = results.manifest
    keys = {name: tuple(problem["key"]) for name, problem in manifest["problems"].items()}
    if "shard" in manifest:
        shares = manifest["shard"]["runs"].items()
        return {(m, keys[name]): range(*ends) for m, runs in shares for name, ends in runs.items()}
    if "planned" in manifest:
        counts = manifest["planned"].items()
        return {(m, keys[name]): range(count) for m, runs in counts for name, count in runs.items()}
    reached = dict.fromkeys(keys.values(), 1)
    for (_, key), runs in tried.items():
        reached[key] = max(reached[key], max(runs) + 1)
    return {(m, key): range(count) for m in manifest["methods"] for key, count in reached.items()}


def _seconds_for(results: Results, left: Counter[Pair]) -> float | None:
    """A pair's own runs tell its time. Failing that, a rough estimate is scaled by how far off it
    was for the same problem, or else for all."""

    def rough(pair: Pair) -> float:
        recipe = results.manifest["methods"][pair[0]]["recipe"]
        return rough_seconds(recipe, pair[1], results.problem(pair[1])["max_evals"])

    timed = {pair: fmean(r["seconds"] for r in runs) for pair, runs in results.groups.items()}
    if not timed:
        return None if left else 0.0
    ratios: dict[Key, list[float]] = {}
    for pair, seconds in timed.items():
        ratios.setdefault(pair[1], []).append(seconds / rough(pair))
    by_problem = {key: fmean(found) for key, found in ratios.items()}
    overall = sum(timed.values()) / sum(map(rough, timed))
    return sum(
        count * timed.get(pair, rough(pair) * by_problem.get(pair[1], overall))
        for pair, count in left.items()
    )
