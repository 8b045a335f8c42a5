"""The public functions and classes, with the signatures and docstrings that their source has."""

import ast
import inspect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from itertools import pairwise
from typing import Any, get_args, get_type_hints

from tools.codes import source_trees


@dataclass(frozen=True)
class Definition:
    """A function, class, constant, attribute or method."""

    name: str
    node: ast.stmt
    docstring: str
    members: tuple["Definition", ...] = ()
    """The public attributes and methods of a class."""

    @property
    def is_attribute(self) -> bool:
        """Whether it is read without a call, as a field or a property is."""
        if isinstance(self.node, ast.FunctionDef):
            return any("property" in ast.unparse(one) for one in self.node.decorator_list)
        return not isinstance(self.node, ast.ClassDef)


def exported(module: str, name: str) -> Definition:
    """What a module offers under a name, wherever that is defined."""
    value = getattr(import_module(module), name)
    if inspect.isclass(value):
        return class_definition(value)
    if inspect.isfunction(value):
        return _in_module(value.__module__)[value.__name__]
    return _in_module(module)[name]


def class_definition(cls: type, described: Iterable[type] = ()) -> Definition:
    """A class, with the members that it inherits from any base that is not `described` itself."""
    left_out = set(described) - {cls}
    bases = [base for base in reversed(cls.__mro__) if is_ours(base) and base not in left_out]
    members = {
        member.name: member
        for base in bases
        for member in _in_module(base.__module__)[base.__name__].members
    }
    own = _in_module(cls.__module__)[cls.__name__]
    return Definition(own.name, own.node, own.docstring, tuple(members.values()))


def formula_modules() -> list[str]:
    """The modules of `calib` that have an `__all__`."""
    paths = (path for path in source_trees() if path.startswith("calib/"))
    names = (path.removesuffix(".py").replace("/", ".") for path in paths if "__" not in path)
    return [name for name in names if hasattr(import_module(name), "__all__")]


def is_ours(cls: type) -> bool:
    """Whether the class is defined in Spanzero's source."""
    return _path(cls.__module__) in source_trees()


def classes_in(annotation: object) -> Iterator[type]:
    """Each of Spanzero's classes in an annotation such as `list[Entry] | None`."""
    if isinstance(annotation, type) and is_ours(annotation):
        yield annotation
    for argument in get_args(annotation):
        yield from classes_in(argument)


def attribute_types(cls: type) -> list[Any]:
    """The annotations of a class's public fields and properties."""
    hints = get_type_hints(cls)
    for name, member in vars(cls).items():
        if isinstance(member, property) and member.fget:
            hints[name] = member.fget.__annotations__["return"]
    return [hint for name, hint in hints.items() if not name.startswith("_")]


def _path(module: str) -> str:
    return module.replace(".", "/") + ".py"


def _in_module(module: str) -> dict[str, Definition]:
    return {one.name: one for one in _definitions(source_trees()[_path(module)].body)}


def _definitions(body: list[ast.stmt]) -> Iterator[Definition]:
    for node, following in pairwise([*body, ast.Pass()]):
        if isinstance(node, ast.ClassDef):
            members = tuple(filter(_is_public, _definitions(node.body)))
            yield Definition(node.name, node, ast.get_docstring(node) or "", members)
        elif isinstance(node, ast.FunctionDef):
            yield Definition(node.name, node, ast.get_docstring(node) or "")
        elif isinstance(node, ast.AnnAssign | ast.Assign):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            yield Definition(ast.unparse(target), node, _attribute_docstring(following))


def _is_public(member: Definition) -> bool:
    return not member.name.startswith("_") and member.name != "model_config"


def _attribute_docstring(following: ast.stmt) -> str:
    if isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant):
        return inspect.cleandoc(str(following.value.value))
    return ""
