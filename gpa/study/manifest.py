"""A folder's `study.json`: what its runs are runs of, and which runs were asked for."""

import json
from collections.abc import Sequence
from pathlib import Path

from gpa._files import replacing
from gpa._types import Stored
from gpa._version import NUMERICS, VERSION
from gpa.run.difference import difference
from gpa.study.cases import case_name
from gpa.study.shards import Portion, Shard
from gpa.study.spec import Study

FORMAT = 1
MANIFEST = "study.json"


def read_manifest(folder: Path) -> Stored:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not a sweep's folder: it has no {MANIFEST}")
    try:
        manifest: Stored = json.loads(path.read_bytes())
        version = manifest["format"]
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged; restore it, or sweep into a new folder") from None
    if version != FORMAT:
        raise ValueError(f"{folder} has format {version}, which gpa {VERSION} cannot read; upgrade")
    return manifest


def write_manifest(folder: Path, manifest: Stored) -> None:
    with replacing(folder / MANIFEST) as file:
        file.write(json.dumps(manifest, indent=1).encode())


def describe(study: Study) -> Stored:
    runs = {case_name(case.key): case.runs for case in study.cases}
    return {
        "format": FORMAT,
        "numerics": NUMERICS,
        "seed": study.seed,
        "methods": {entry.label: entry.describe() for entry in study.entries},
        "problems": {case_name(case.key): case.describe() for case in study.cases},
        "planned": {entry.label: runs for entry in study.entries},
    }


def describe_shard(shard: Shard, portions: Sequence[Portion]) -> Stored:
    """What a shard adds to its study's description."""
    runs: Stored = {}
    for entry, case, numbers in portions:
        runs.setdefault(entry.label, {})[case_name(case.key)] = [numbers.start, numbers.stop]
    return {"shard": {"name": str(shard), "runs": runs}} if shard.total > 1 else {}


def conflict(old: Stored, new: Stored) -> str | None:
    """Why the runs of `new` cannot join those of `old`: a sentence, less its subject, `old`."""
    for key in ("seed", "numerics"):
        if old[key] != new[key]:
            return f"was made with {key} {old[key]}, not {new[key]}"
    for part in ("methods", "problems"):
        for name, item in new[part].items():
            if found := difference(old[part].get(name, item)["identity"], item["identity"]):
                return "already holds {!r}, where {} is {}, not {}".format(name, *found)
    return None


def joined(old: Stored, new: Stored) -> Stored:
    """`old` with what `new` adds. Where both plan the same runs, `new` has the last word."""
    both = {key: value for key, value in old.items() if key != "shard"}
    for part in ("methods", "problems"):
        both[part] = old[part] | {k: v for k, v in new[part].items() if k not in old[part]}
    for label, runs in new.get("planned", {}).items():
        planned = both.get("planned", {})
        both["planned"] = planned | {label: planned.get(label, {}) | runs}
    return both | ({"shard": new["shard"]} if "shard" in new else {})
