"""Joining the folders of one study."""

import os
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

from gpa._util.checks import difference
from gpa._util.types import PathLike, Stored
from gpa.study.definition.problems import case_name
from gpa.study.execution.manifest import MANIFEST, Manifest, changed_code, conflict, joined
from gpa.study.execution.results import Results, load
from gpa.study.execution.store import ACCEPT, Identity, StoredRun, Writer, identity_of, names_of

BATCH = 2**24  # bytes of details between two commits


def merge(
    folders: PathLike | Iterable[PathLike], *, out: PathLike, accept_changes: bool = False
) -> Results:
    """Copies the runs of several folders of one study into one folder.

    A run that is in several folders counts once, and a finished one replaces a failed one. Nothing
    is written unless all folders agree on their settings and on the results that they share.

    Parameters
    ----------
    folders : path or iterable of paths
        The folders to copy from, such as those of shards.
    out : path
        The folder to copy into. It may hold runs already.
    accept_changes : bool
        Folders that were made with different code are refused, unless this says that the code's
        results are the same.

    Returns
    -------
    Results
        All that `out` holds.

    Examples
    --------
    >>> from gpa import study
    >>> plan = study.Study(suite="soco", dims=8, functions=1, methods="de", runs=4)
    >>> for part in "12":
    ...     _ = study.sweep(plan, out=f"shard{part}", shard=f"{part}/2", workers=1)
    >>> len(study.merge(["shard1", "shard2"], out="results"))
    4
    """
    target = Path(out).expanduser()
    given = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    if not given:
        raise ValueError("folders is empty; name at least one")
    held = [load(target)] if (target / MANIFEST).exists() else []
    sources = [*held, *map(load, given)]
    manifest, finished = _common_manifest(sources), _distinct_runs(sources)
    if not accept_changes:
        _check_code(sources)
    known = {*finished, *(identity_of(r) for source in held for r in source.failures)}
    failed = {identity_of(r): r for s in sources for r in s.failures if identity_of(r) not in known}
    with Writer(target, manifest, accept_changes=True) as writer:
        for source in sources:
            _copy(source, [r for r in source.records if finished[identity_of(r)][1] is r], writer)
        for record in failed.values():
            writer.add(record, b"")
    return load(target)


def _common_manifest(sources: list[Results]) -> Manifest:
    common = sources[0].manifest
    for source in sources:
        len(source)  # reading the runs brings the manifest of a running sweep up to date
        if conflict(common, source.manifest):
            for earlier in sources:
                if reason := conflict(earlier.manifest, source.manifest):
                    raise ValueError(
                        f"{source.folder} is of another study: {earlier.folder} {reason}. "
                        "Nothing was merged"
                    )
        planned = common.get("planned", {})
        most = {
            label: {name: max(n, planned.get(label, {}).get(name, 0)) for name, n in runs.items()}
            for label, runs in source.manifest.get("planned", {}).items()
        }
        common = joined(common, source.manifest | {"planned": most})
    common.pop("shard", None)
    return common


def _check_code(sources: list[Results]) -> None:
    held = [names_of(map(identity_of, source.records)) for source in sources]
    for (a, in_a), (b, in_b) in combinations(zip(sources, held, strict=True), 2):
        if reason := changed_code(a.manifest, b.manifest, in_a & in_b):
            raise ValueError(
                f"{a.folder} {reason} than those in {b.folder}. Nothing was merged. If the "
                f"difference leaves the results as they were, {ACCEPT}"
            )


def _distinct_runs(sources: list[Results]) -> dict[Identity, tuple[Results, StoredRun]]:
    """The first copy of each finished run, once the others are known to equal it."""
    distinct: dict[Identity, tuple[Results, StoredRun]] = {}
    for source in sources:
        for record in source.records:
            first, kept = distinct.setdefault(identity_of(record), (source, record))
            if kept is record:
                continue
            # The length and checksum of the details stand for them, unless those differ.
            same = kept["details"][1:] == record["details"][1:]
            if found := difference(_result(first, kept, same), _result(source, record, same)):
                label, key, run = identity_of(record)
                raise ValueError(
                    f"{first.folder} and {source.folder} disagree on run {run} of {label} on "
                    f"{case_name(key)}: {found[0]} is {found[1]} in one and "
                    f"{found[2]} in the other. Nothing was merged; was the code the same for both?"
                )
    return distinct


def _result(source: Results, record: StoredRun, brief: bool) -> Stored:
    result: Stored = {"fun": record["fun"], "feasible": record["feasible"], "nfev": record["nfev"]}
    return result if brief else result | source.details(record)


def _copy(source: Results, records: list[StoredRun], writer: Writer) -> None:
    new, waiting = [r for r in records if identity_of(r) not in writer.done], 0
    for record, details in zip(new, source.each_details_text(new), strict=False):
        writer.add(record.copy(), details)
        if (waiting := waiting + len(details)) > BATCH:
            writer.commit()
            waiting = 0
    writer.commit()
