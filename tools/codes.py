"""The codes of all errors and findings, read from the syntax trees of the source."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("calib", "devices", "procedures", "records", "spanzero")


@dataclass(frozen=True)
class Site:
    """A call that makes an error or a finding."""

    code: str
    maker: str
    """What is called, such as "InputError", "invalid" or "remark"."""
    cause: str
    """With "…" for each part that is filled in at run time. Empty if all of it is."""
    path: str
    line: int


def all_codes() -> dict[str, list[Site]]:
    """By code, in alphabetical order."""
    found = defaultdict(list)
    for path, tree in source_trees().items():
        for site in _sites(path, tree):
            found[site.code].append(site)
    return dict(sorted(found.items()))


@cache
def source_trees() -> dict[str, ast.Module]:
    """By their paths from the root of the checkout."""
    paths = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    return {path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes()) for path in paths}


def subclasses_of(base: str) -> set[str]:
    """The names of a class and of all classes in the source that derive from it."""
    classes = [
        node
        for tree in source_trees().values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
    ]
    names, count = {base}, 0
    while len(names) > count:
        count = len(names)
        names |= {one.name for one in classes if names & set(map(ast.unparse, one.bases))}
    return names


def _sites(path: str, tree: ast.Module) -> Iterator[Site]:
    assignments = [node for node in ast.walk(tree) if isinstance(node, ast.Assign)]
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        maker, arguments = ast.unparse(call.func), list(call.args)
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        code = keywords.get("code")
        if code is None and maker in _message_classes() and arguments:
            code = arguments.pop(0)
        if not (isinstance(code, ast.Constant) and isinstance(code.value, str)):
            continue
        if maker == "require":  # its sentence starts with the third argument
            cause = f"{_text(arguments[2])} …, which is outside the allowed range."
        else:
            node = keywords.get("cause") or (arguments[0] if arguments else None)
            cause = _text(_resolved(node, assignments))
        yield Site(code.value, maker, cause, path, call.lineno)


@cache
def _message_classes() -> set[str]:
    return subclasses_of("Message")


def _resolved(node: ast.expr | None, assignments: list[ast.Assign]) -> ast.expr | None:
    """A name is replaced by the value that was last assigned to it above."""
    if not isinstance(node, ast.Name):
        return node
    above = (one for one in assignments if one.lineno <= node.lineno)
    for assignment in sorted(above, key=lambda one: -one.lineno):
        target, value = assignment.targets[0], assignment.value
        pairs = [(target, value)]
        if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
            pairs = list(zip(target.elts, value.elts, strict=False))
        for name, assigned in pairs:
            if ast.unparse(name) == node.id:
                return assigned
    return node


def _text(node: ast.expr | None) -> str:
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(_text(part) or "…" for part in node.values)
    return _text(node.body) if isinstance(node, ast.IfExp) else ""
