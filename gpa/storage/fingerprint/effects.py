"""What a function changes as it runs: a log or a cache, which is no part of the problem."""

import ast
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gpa.storage.fingerprint.syntax import CHANGING, uses

CHANGING_METHODS = CHANGING | {"appendleft", "extendleft", "popleft", "discard", "fill", "put"}
_CHANGING_FUNCTIONS = {"heappush", "heappushpop", "insort", "shuffle", "copyto", "setattr"}
_INDEXERS = {"loc", "iloc", "at", "iat", "flat"}
# What these give differs from one process to the next, or is room to work in.
_UNSTEADY = {
    *("time", "time_ns", "perf_counter", "monotonic", "process_time", "default_timer", "timer"),
    *("now", "utcnow", "today", "strftime", "ctime", "uuid1", "uuid4", "getpid", "gethostname"),
    *("mkdtemp", "mkstemp", "gettempdir", "TemporaryDirectory", "NamedTemporaryFile", "which"),
    *("Get_rank", "Get_size", "cpu_count", "empty", "empty_like", "zeros", "zeros_like"),
}
_OF_THE_JOB = re.compile(r"(?:SLURM|PBS|LSB|SGE|OMPI|PMIX?)_\w+|TMPDIR|\w*SCRATCH|JOB_ID|HOSTNAME")


class Effects(NamedTuple):
    """Names are written as "name" for a global or a closure's variable, ".name" for an attribute,
    and "=name" for a parameter."""

    assigned: frozenset[str] = frozenset()
    changed: frozenset[str] = frozenset()  # in place
    used: frozenset[str] = frozenset()
    handed_on: frozenset[str] = frozenset()  # and so perhaps changed under another name
    changes_given: bool = False  # whether it changes something that it was handed

    @staticmethod
    def of_all(several: Iterable["Effects"]) -> "Effects":
        *names, changes_given = zip(Effects(), *several, strict=True)
        assigned, changed, used, handed_on = (frozenset[str]().union(*sets) for sets in names)
        return Effects(assigned, changed, used, handed_on, any(changes_given))

    def leaves_whole(self, name: str) -> bool:
        """Whether a list or dict under this name keeps its items."""
        return not (self.changes_given and name in self.handed_on)


def effects_of(function: ast.AST) -> Effects:
    nodes = list(ast.walk(function))
    outer = {n for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for n in node.names}
    parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
    stores = [n for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    made = {id(target) for node in nodes for target in _given_something_new(node)}
    borrowed = (parameters | {node.id for node in stores if id(node) not in made}) - outer
    local = {node.id for node in stores} - outer
    assigned = outer & {node.id for node in stores}
    assigned |= {f".{n.attr}" for n in nodes if isinstance(n, ast.Attribute) and _is_set(n)}
    changed, changes_given = set(), False
    for target in (target for node in nodes for target in _changed_in_place(node)):
        while isinstance(target, ast.Subscript) or getattr(target, "attr", "") in _INDEXERS:
            target = target.value  # type: ignore[attr-defined]
        if isinstance(target, ast.Attribute):
            changed.add(f".{target.attr}")
        elif isinstance(target, ast.Name) and target.id in borrowed:
            changed.add(f"={target.id}")
            changes_given = True
        elif isinstance(target, ast.Name) and target.id not in local:
            changed.add(target.id)
    each_use = list(uses(function))
    used, handed_on = (
        {name for name, _ in each_use},
        {name for name, reads in each_use if not reads},
    )
    return Effects(
        frozenset(assigned),
        frozenset(changed),
        frozenset(used),
        frozenset(handed_on),
        changes_given,
    )


def _is_set(node: ast.Subscript | ast.Attribute) -> bool:
    return not isinstance(node.ctx, ast.Load)


def _given_something_new(node: ast.AST) -> Iterator[ast.AST]:
    if isinstance(node, ast.AugAssign):
        yield node.target
    elif isinstance(node, ast.Assign | ast.AnnAssign):
        shares = isinstance(node.value, ast.Name | ast.Attribute | ast.Subscript | ast.IfExp)
        if not (shares or _called(node.value) in ("get", "setdefault", "getattr")):
            yield from node.targets if isinstance(node, ast.Assign) else [node.target]


def _changed_in_place(node: ast.AST) -> Iterator[ast.AST]:
    if isinstance(node, ast.Subscript) and _is_set(node):
        yield node
    elif isinstance(node, ast.keyword) and node.arg == "out":
        yield node.value
    elif isinstance(node, ast.AugAssign) and isinstance(node.value, ast.List):
        yield node.target
    elif isinstance(node, ast.Call) and _called(node) in _CHANGING_FUNCTIONS:
        yield from node.args[:1]
    elif isinstance(node, ast.Call) and _called(node) in CHANGING_METHODS:
        yield getattr(node.func, "value", node)


def _called(node: ast.AST | None) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "attr", None) or getattr(function, "id", None) or ""


def is_unsteady(code: ast.AST) -> bool:
    """Whether it asks for the time, a temporary file, the number of its job or the like."""
    return any(
        _called(node) in _UNSTEADY
        or getattr(node, "attr", "") == "rank"
        or (isinstance(node, ast.Constant) and _OF_THE_JOB.fullmatch(str(node.value)))
        for node in ast.walk(code)
    )
