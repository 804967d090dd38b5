"""Removing methods or problems from a sweep's folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from gpa._system.files import replacing
from gpa.study.definition.problems import case_name
from gpa.study.execution import store
from gpa.study.execution.manifest import (
    chosen_keys,
    chosen_labels,
    read_manifest,
    without,
    write_manifest,
)
from gpa.study.execution.store import identity_of


def drop(
    folder: str | os.PathLike[str],
    methods: str | Iterable[str] = (),
    problems: str | Iterable[str] = (),
) -> int:
    """Removes methods or problems from a sweep's folder. This cannot be undone.

    Their labels and names can then be used again, with other settings or code.

    Parameters
    ----------
    folder : path
        The sweep's folder.
    methods : str or iterable of str
        The labels of the methods whose runs are removed.
    problems : str or iterable of str
        The problems whose runs are removed: names of your own, suites, or functions as in
        "soco:1-5".

    Returns
    -------
    int
        The number of runs removed.

    Examples
    --------
    >>> from gpa import study
    >>> results = study.sweep(
    ...     out="results", suite="soco", dims=8, functions=1, methods="de,pso", runs=2, workers=1
    ... )
    >>> study.drop("results", "pso")
    2
    """
    path = Path(folder).expanduser()
    read_manifest(path)  # before the claim, which would make a folder
    claim = store.claim(path, 1)
    try:
        manifest = read_manifest(path)
        labels, keys = chosen_labels(manifest, methods), chosen_keys(manifest, problems)
        if not (labels or keys):
            raise ValueError("there is nothing to drop; name a method or a problem")
        dropped = set()
        # The runs go first, since a run without its description could not be read.
        with replacing(path / store.RECORDS) as file:
            for record, _ in store.read_records(path):
                run = identity_of(record)
                if run.label in labels or run.key in keys:
                    dropped.add(run)
                else:
                    file.write(store.as_line(record))
        write_manifest(path, without(manifest, labels, {case_name(key) for key in keys}))
    finally:
        claim.release()
    return len(dropped)
