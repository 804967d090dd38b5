"""Checkpoint files; docs/formats.md describes the format."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpa._system.files import patiently, replacing
from gpa._util.checks import difference
from gpa._util.types import Stored
from gpa._util.version import NUMERICS, VERSION
from gpa.problems.constraints.matrices import SparseMatrix, as_matrix
from gpa.storage.provenance import Provenance, left_alone

MAGIC = b"gpa checkpoint\n"
FORMAT = 1
_DIGEST = 32  # bytes of SHA-256


class Content(NamedTuple):
    """A checkpoint's second line, under the names that it has there."""

    format: int
    numerics: int
    version: str
    identity: Stored  # of the Provenance
    method: Stored  # Method.recipe
    problem: str | None
    optimum: float | None
    seed: int
    stops: Stored  # RunInputs.stops
    asked: bool
    search: Stored  # RunState.dump
    fingerprint: Stored | None = None  # release 0.1.0 stored none


def write(path: Path, content: Content) -> None:
    blocks: list[Any] = []

    def set_aside(value: Any) -> Stored:
        if isinstance(value, SparseMatrix):
            return {"$sparse": vars(value)}
        array = np.asarray(value)
        if array.dtype.kind not in "biufc":
            raise TypeError(f"a checkpoint cannot hold {value!r}")
        blocks.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
        offset = sum(len(block) for block in blocks[:-1])
        scalar = isinstance(value, np.generic)
        return {"$array": offset, "dtype": array.dtype.str, "shape": array.shape, "scalar": scalar}

    header = json.dumps(content._asdict(), default=set_aside).encode()
    digest = hashlib.sha256()
    with replacing(path) as file:
        for block in (MAGIC, header, b"\n", *blocks):
            digest.update(block)
            file.write(block)
        file.write(digest.digest())


def read(path: Path) -> Content:
    try:
        raw = patiently(path.read_bytes)
    except OSError as error:
        raise ValueError(f"checkpoint {path} cannot be read: {error.strerror}") from None
    if not MAGIC.startswith(raw[: len(MAGIC)]):
        raise left_alone("checkpoint", path, "is not a gpa checkpoint")
    body = memoryview(raw)[:-_DIGEST]
    if hashlib.sha256(body).digest() != raw[-_DIGEST:]:
        raise left_alone("checkpoint", path, "is damaged or truncated")
    end = raw.index(b"\n", len(MAGIC))

    def take_back(item: Stored) -> Any:
        if "$array" not in item:
            return SparseMatrix(**item["$sparse"]) if "$sparse" in item else item
        shape, offset = item["shape"], end + 1 + item["$array"]
        array = np.frombuffer(body, item["dtype"], math.prod(shape), offset).reshape(shape).copy()
        return array[()] if item["scalar"] else array

    content: Stored = json.loads(raw[len(MAGIC) : end], object_hook=take_back)
    if content["format"] > FORMAT or content["numerics"] > NUMERICS:
        raise ValueError(
            f"checkpoint {path} has format {content['format']} and numerics {content['numerics']}, "
            f"so it is from a newer release, gpa {content['version']}. It was left as it is; "
            f"upgrade this gpa {VERSION} to go on with it"
        )
    for part in content["identity"]["constraints"]:
        if isinstance(full := part["A"], np.ndarray):  # releases up to 0.2.0 stored every zero
            part["A"] = as_matrix("A", full.T, len(full)).describe()
    return Content(**content)


def check(path: Path, content: Content, run: Provenance, max_evals: int) -> None:
    """Refuses the stored run, unless this one may continue it."""
    theirs = {"numerics": content.numerics, **content.identity}
    ours = {"numerics": run.numerics, **run.identity}
    if not run.seed_is_drawn:
        theirs["seed"], ours["seed"] = content.seed, run.seed
    if content.problem and run.problem:
        theirs["problem"], ours["problem"] = content.problem, run.problem
    if max_evals < content.stops["max_evals"]:
        theirs["max_evals"], ours["max_evals"] = content.stops["max_evals"], max_evals
    if found := difference(theirs, ours):
        raise left_alone(
            "checkpoint", path, "is from another run: {} is {} there, but {} here".format(*found)
        )
    run.check_code(f"checkpoint {path}", content.fingerprint)
