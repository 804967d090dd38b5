"""Reading a Python file for a fingerprint."""

import ast
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

_FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda
_IGNORED = "ctx", "kind", "type_comment", "annotation", "returns"
_READING = ast.BinOp, ast.Compare, ast.For, ast.comprehension, ast.Starred
CHANGING = {
    *("append", "extend", "insert", "remove", "sort", "reverse", "pop", "clear", "add"),
    *("update", "setdefault", "popitem", "move_to_end", "__setitem__", "__iadd__"),
}
# Functions and modules that do not change what they are given.
_HARMLESS = {"len", "sum", "min", "max", "zip", "enumerate", "map", "list", "tuple", "np", "numpy"}


def normalised(node: Any) -> str:
    """The syntax tree as text that is the same in every version of Python, without docstrings."""
    if isinstance(node, list):
        return f"[{','.join(filter(None, map(normalised, node)))}]"
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    if isinstance(node, ast.JoinedStr):  # versions differ in where they put empty pieces
        return normalised([part for part in node.values if getattr(part, "value", None) != ""])
    fields = [
        f"{name}={normalised(value)}"
        for name, value in sorted(ast.iter_fields(node))
        if name not in _IGNORED and value is not None and value != []
    ]
    return f"{type(node).__name__}({','.join(fields)})"


def parsed(source: str | bytes) -> ast.Module:
    """It is empty if the source is not Python."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Python has given them once already
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.parse("")


class Source:
    """
    Attributes
    ----------
    assignments
        For each global name, the statements outside functions that give it its value.
    changed
        The names and attributes whose values some function, other than an __init__, changes.
    """

    def __init__(self, text: str) -> None:
        tree = parsed(text)
        self.is_readable = bool(tree.body)
        self._functions = [node for node in ast.walk(tree) if isinstance(node, _FUNCTIONS)]
        self.assignments: dict[str, list[ast.stmt]] = defaultdict(list)
        for statement in _outer_statements(tree):
            for name in dict.fromkeys(_bound_by(statement)):
                self.assignments[name].append(statement)
        self.changed = {
            name
            for function in self._functions
            if getattr(function, "name", "") not in ("__init__", "__post_init__")
            for node in ast.walk(function)
            for name in _changed_by(node)
        }

    def functions_at(self, line: int) -> list[ast.AST]:
        """A function begins at its first decorator."""
        return [
            node
            for node in self._functions
            if [*getattr(node, "decorator_list", ()), node][0].lineno == line
        ]


_source_of = lru_cache(maxsize=16)(Source)  # reading a file takes far longer than a short run


def source_of(lines: Sequence[str]) -> Source:
    return _source_of("".join(lines))


def _outer_statements(node: ast.AST) -> Iterator[ast.stmt]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            yield child
        if not isinstance(child, (*_FUNCTIONS, ast.ClassDef, ast.expr)):
            yield from _outer_statements(child)


def _bound_by(statement: ast.stmt) -> Iterator[str]:
    if isinstance(statement, ast.Assign | ast.AugAssign | ast.AnnAssign):
        targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        for target in targets:
            yield from _roots(target)


def _roots(target: ast.AST) -> Iterator[str]:
    """`a` for each of ``a``, ``a[i]``, ``a.b`` and ``a, *_``."""
    if isinstance(target, ast.Name):
        yield target.id
    elif isinstance(target, ast.Tuple | ast.List):
        for item in target.elts:
            yield from _roots(item)
    elif isinstance(target, ast.Subscript | ast.Attribute | ast.Starred):
        yield from _roots(target.value)


def _changed_by(node: ast.AST) -> Iterator[str]:
    target: ast.AST | None = None
    if isinstance(node, ast.Global | ast.Nonlocal):
        yield from node.names
    elif isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.ctx, ast.Store):
        target = node
    elif isinstance(node, ast.keyword) and node.arg == "out":
        target = node.value
    while isinstance(target, ast.Subscript):
        target = target.value
    if isinstance(target, ast.Name | ast.Attribute):
        yield target.id if isinstance(target, ast.Name) else target.attr


def uses(function: ast.AST) -> Iterator[tuple[str, bool]]:
    """Each use of a name or an ".attribute", and whether that plainly only reads it."""
    parents = {child: node for node in ast.walk(function) for child in ast.iter_child_nodes(node)}
    for node, parent in parents.items():
        counts = isinstance(getattr(node, "ctx", None), ast.Load)
        if counts and isinstance(node, ast.Name) and not isinstance(parent, ast.arguments):
            yield node.id, _only_reads(node, parents)
        elif counts and isinstance(node, ast.Attribute):
            yield f".{node.attr}", _only_reads(node, parents)


def _only_reads(use: ast.AST, parents: Mapping[ast.AST, ast.AST]) -> bool:
    """A container that is handed on whole, or given another name, may be changed elsewhere."""
    node, parent = use, parents[use]
    while isinstance(parent, ast.Subscript | ast.Attribute) and parent.value is node:
        if not isinstance(parent.ctx, ast.Load) or getattr(parent, "attr", "") in CHANGING:
            return False
        node, parent = parent, parents[parent]
    if isinstance(parent, ast.Call) and node is use:
        return all(name in _HARMLESS for name in [*_roots(parent.func)] or [""])
    if isinstance(parent, ast.Assign) and node is use:
        return isinstance(parent.targets[0], ast.Tuple)
    unpacked = isinstance(parent, ast.keyword) and parent.arg is None
    return node is not use or unpacked or isinstance(parent, _READING)
