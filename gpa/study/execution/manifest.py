"""A folder's `study.json`: what its runs are runs of, and which runs were asked for."""

import json
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypedDict

from gpa._system.files import patiently, replacing
from gpa._util import checks
from gpa._util.checks import difference
from gpa._util.errors import Notice
from gpa._util.types import Stored
from gpa._util.version import NUMERICS, VERSION
from gpa.problems.references import parse_numbers
from gpa.storage.fingerprint import differ
from gpa.study.definition.problems import OWN, Key, case_name
from gpa.study.definition.shards import Portion, Shard
from gpa.study.definition.study import Study


class StoredShard(TypedDict):
    name: str
    # By label, and then by problem: the first run, and one past the last.
    runs: dict[str, dict[str, list[int]]]


class Manifest(TypedDict, total=False):
    """study.json. `planned` and `shard` may be absent."""

    format: int
    numerics: int
    seed: int
    methods: dict[str, Stored]  # by label: Entry.describe
    problems: dict[str, Stored]  # by name: Case.describe
    planned: dict[str, dict[str, int]]  # by label, then problem: the number of runs
    shard: StoredShard


FORMAT = 1
MANIFEST = "study.json"


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        raise ValueError(f"{folder} is not a sweep's folder: it has no {MANIFEST}")
    try:
        manifest: Manifest = json.loads(patiently(path.read_bytes))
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


def _items(given: str | Iterable[str], known: Collection[str]) -> Iterator[str]:
    """A text is split at its commas, unless it is a name as it stands."""
    for text in map(str, [given] if isinstance(given, str | int) else given):
        yield from [text] if text in known else filter(None, map(str.strip, text.split(",")))


def chosen_labels(manifest: Manifest, given: str | Iterable[str]) -> list[str]:
    known = manifest["methods"]
    return list(
        dict.fromkeys(checks.choice("method", item, known) for item in _items(given, known))
    )


def chosen_keys(manifest: Manifest, given: str | Iterable[str]) -> set[Key]:
    """Each item is one's own problem's name, a suite, or functions, as in "soco:1-5" and "f7"."""
    keys: list[Key] = [tuple(problem["key"]) for problem in manifest["problems"].values()]
    names = list(dict.fromkeys(str(key[1]) if key[0] == OWN else key[0] for key in keys))
    chosen: set[Key] = set()
    suite = None
    for item in _items(given, names):
        found = [key for key in keys if item == (key[1] if key[0] == OWN else key[0])]
        if not found and (match := re.fullmatch(r"(?:(\w+):)?(f?\d+(?:-f?\d+)?)", item.lower())):
            suite, numbers = match[1] or suite, parse_numbers("problems", match[2])
            found = [key for key in keys if suite in (None, key[0]) and key[1] in numbers]
        if not found:
            raise ValueError(
                f"the folder has no problem {item!r}; {checks.suggestion(item, names)}, or pick "
                "functions as in soco:1-5"
            )
        chosen.update(found)
    return chosen
