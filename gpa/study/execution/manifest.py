"""A folder's `study.json`: what its runs are runs of, and which runs were asked for."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path

from gpa._blame import Notice
from gpa._files import replacing
from gpa._version import NUMERICS, VERSION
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


def joined(old: Manifest, new: Manifest) -> Manifest:
    """`old` with what `new` adds. Where both plan the same runs, `new` has the last word."""
    both = old.copy()
    both["methods"] = old["methods"] | new["methods"] | old["methods"]  # in old's order
    both["problems"] = old["problems"] | new["problems"] | old["problems"]
    planned = old.get("planned", {})
    if added := {m: planned.get(m, {}) | runs for m, runs in new.get("planned", {}).items()}:
        both["planned"] = planned | added
    both.pop("shard", None)
    if "shard" in new:
        both["shard"] = new["shard"]
    return both
