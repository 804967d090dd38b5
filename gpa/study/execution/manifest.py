"""A folder's `study.json`: what its runs are runs of, and which runs were asked for."""

import json
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from gpa._blame import Notice
from gpa._files import replacing
from gpa._types import Stored
from gpa._version import NUMERICS, VERSION
from gpa.problems.fingerprint import differ
from gpa.run.difference import difference
from gpa.study.definition.problems import case_name
from gpa.study.definition.shards import Portion, Shard
from gpa.study.definition.study import Study
from gpa.study.execution.records import Manifest

FORMAT = 1
MANIFEST = "study.json"


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not a sweep's folder: it has no {MANIFEST}")
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT or manifest["numerics"] > NUMERICS
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged; restore it, or sweep into a new folder") from None
    if newer:
        raise ValueError(
            f"{folder} has format {manifest['format']} and numerics {manifest['numerics']}, so it "
            f"is from a newer release than gpa {VERSION}; upgrade"
        )
    return manifest


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode())


def numerics_for(study: Study, folder: Path) -> int:
    """The version that a sweep of `study` into `folder` runs under."""
    if study.numerics is not None:
        return study.numerics
    numerics = read_manifest(folder)["numerics"] if (folder / MANIFEST).exists() else NUMERICS
    if numerics < NUMERICS:
        warnings.warn(
            f"{folder} was made with numerics {numerics}, so this sweep runs under that older "
            f"version too. For the latest, {NUMERICS}, sweep into a new folder",
            Notice,
            stacklevel=4,
        )
    return numerics


def describe(study: Study, numerics: int) -> Manifest:
    runs = {case_name(case.key): case.runs for case in study.cases}
    return {
        "format": FORMAT,
        "numerics": numerics,
        "seed": study.seed,
        "methods": {entry.label: entry.describe() for entry in study.entries},
        "problems": {case_name(case.key): case.describe(numerics) for case in study.cases},
        "planned": {entry.label: runs for entry in study.entries},
    }


def describe_shard(shard: Shard, portions: Sequence[Portion]) -> Manifest:
    """What a shard adds to its study's description."""
    runs: dict[str, dict[str, list[int]]] = {}
    for entry, case, numbers in portions:
        runs.setdefault(entry.label, {})[case_name(case.key)] = [numbers.start, numbers.stop]
    return {"shard": {"name": str(shard), "runs": runs}} if shard.total > 1 else {}


def conflict(old: Manifest, new: Manifest) -> str | None:
    """Why the runs of `new` cannot join those of `old`: a sentence, less its subject, `old`."""
    theirs, ours = ({"seed": m["seed"], "numerics": m["numerics"]} for m in (old, new))
    if found := difference(theirs, ours):
        return "was made with {} {}, not {}".format(*found)
    for kept, added in ((old["methods"], new["methods"]), (old["problems"], new["problems"])):
        for name, item in added.items():
            if found := difference(kept.get(name, item)["identity"], item["identity"]):
                return "already holds {!r}, where {} is {}, not {}".format(name, *found)
    return None


def changed_code(old: Manifest, new: Manifest, held: Collection[str]) -> str | None:
    """Like `conflict`, for the code of those methods and problems that have finished runs."""
    for kept, added in ((old["methods"], new["methods"]), (old["problems"], new["problems"])):
        for name, item in added.items():
            if name in held and differ(kept.get(name, {}).get("code"), item.get("code")):
                return f"holds runs of {name!r} that were made with other code or arguments"
    return None


def _described(old: dict[str, Stored], new: dict[str, Stored]) -> dict[str, Stored]:
    """In old's order, and with new's code."""
    both = old | new | old
    return both | {n: both[n] | {"code": item["code"]} for n, item in new.items() if "code" in item}


def joined(old: Manifest, new: Manifest) -> Manifest:
    """`old` with what `new` adds. Where both plan the same runs, `new` has the last word."""
    both = old.copy()
    both["methods"] = _described(old["methods"], new["methods"])
    both["problems"] = _described(old["problems"], new["problems"])
    planned = old.get("planned", {})
    if added := {m: planned.get(m, {}) | runs for m, runs in new.get("planned", {}).items()}:
        both["planned"] = planned | added
    both.pop("shard", None)
    if "shard" in new:
        both["shard"] = new["shard"]
    return both


def without(manifest: Manifest, labels: Collection[str], names: Collection[str]) -> Manifest:
    """Less these methods and problems."""

    def less(runs: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        kept = ((label, some) for label, some in runs.items() if label not in labels)
        return {label: {n: v for n, v in some.items() if n not in names} for label, some in kept}

    rest = manifest.copy()
    rest["methods"] = {m: item for m, item in manifest["methods"].items() if m not in labels}
    rest["problems"] = {n: item for n, item in manifest["problems"].items() if n not in names}
    if "planned" in manifest:
        rest["planned"] = less(manifest["planned"])
    if "shard" in manifest:
        rest["shard"] = {"name": manifest["shard"]["name"], "runs": less(manifest["shard"]["runs"])}
    return rest
