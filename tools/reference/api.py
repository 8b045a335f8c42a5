"""The pages of the Python API, the formulas and the driver interface."""

import ast
import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import import_module

import spanzero
from devices.config.model import Model
from devices.live import driver
from tools.reference.definitions import (
    Definition,
    attribute_types,
    class_definition,
    classes_in,
    exported,
    formula_modules,
)
from tools.reference.keys import FILE_KEYS, REGISTER_FILES
from tools.reference.markdown import code, link, page, prose, table

_API_INTRODUCTION = """\
These are the names in `spanzero.__all__`, and the types that they return. They keep working in
later releases, as do the [formulas](formulas.md) and the [driver interface](driver-interface.md).
All other names can change. [Use Spanzero from a program](../how-to/automate.md) has examples.

- `PathLike` is a `pathlib.Path` or a file name as text.
- `Db` is the register: a file, or a PostgreSQL URL. `None` selects the
  [default register](register.md#location).
- Input that cannot be used raises [`InputError`](#inputerror).
- `spanzero.__version__` is the version, as text."""
_FORMULAS_INTRODUCTION = """\
These are the public names of the package `calib`. Import each from its module, as in
`from calib.regression import fit_line`. `Floats` is a number or a numpy array, `Array` is a numpy
array, and `float` is a single number. "Recalled" marks a formula that is given from memory and is
not confirmed in the cited text."""
_DRIVER_INTRODUCTION = """\
Import these names from `devices.live.driver`. Each role's class derives from
[`Device`](#device), and a driver must implement each of its abstract methods.
[Write a driver](../how-to/write-a-driver.md) has an example."""
_WIDEST_SIGNATURE = 100


def api_functions() -> dict[str, Definition]:
    """By public name. A function with two names is listed under both."""
    names = (name for name in spanzero.__all__ if inspect.isfunction(getattr(spanzero, name)))
    return {name: exported("spanzero", name) for name in names}


def api_classes() -> list[Definition]:
    """The public classes, and each class that a public function returns, at any depth."""
    public = [getattr(spanzero, name) for name in spanzero.__all__]
    found = [value for value in public if inspect.isclass(value)]
    for function in filter(inspect.isfunction, public):
        found += classes_in(function.__annotations__["return"])
    seen: dict[type, None] = {}
    for cls in found:  # the list grows during the loop
        if cls not in seen and cls not in REGISTER_FILES and not _is_table_of_keys(cls):
            seen[cls] = None
            found += (inner for hint in attribute_types(cls) for inner in classes_in(hint))
    definitions = (class_definition(cls, described=[Model]) for cls in seen)
    return sorted(definitions, key=lambda definition: definition.name)


def formulas() -> dict[str, list[Definition]]:
    """By module. Messages are described with the Python API."""
    modules = (module for module in formula_modules() if module != "calib.messages")
    return {
        module: [exported(module, name) for name in import_module(module).__all__]
        for module in modules
    }


def driver_classes() -> list[Definition]:
    """`Device`, and the classes in the interface's `__all__` under their public names."""
    classes = {name: getattr(driver, name) for name in ["Device", *driver.__all__]}
    return [
        replace(class_definition(cls, described=[driver.Device]), name=name)
        for name, cls in classes.items()
    ]


def python_api_page() -> str:
    """The functions, and then the classes."""
    functions, classes = api_functions(), api_classes()
    summaries = (
        [link(name, code(name)), prose(function.docstring.partition("\n\n")[0])]
        for name, function in functions.items()
        if name == function.name
    )
    blocks = [_API_INTRODUCTION, "## Functions", table(["Function", "Purpose"], summaries)]
    for name, function in functions.items():
        if name == function.name:
            blocks += _section(function)
        else:
            blocks += [f"### {name}", f"Another name for {link(function.name)}."]
    files = (link(text, code(cls.__name__), file=FILE_KEYS) for cls, text in REGISTER_FILES.items())
    blocks += [
        "## Classes",
        ", ".join(link(cls.name, code(cls.name)) for cls in classes),
        f"The attributes of {', '.join(files)} and their parts are the keys of their files.",
    ]
    for cls in classes:
        blocks += _section(cls)
    return page("Python API", blocks)


def formulas_page() -> str:
    """One part for each module."""
    modules = formulas()
    summaries = (
        [link(module, code(module)), prose(_module_docstring(module).partition("\n\n")[0])]
        for module in modules
    )
    blocks = [_FORMULAS_INTRODUCTION, table(["Module", "Contents"], summaries)]
    for module, definitions in modules.items():
        blocks += [f"## {module}", *_paragraphs(_module_docstring(module))]
        for definition in definitions:
            blocks += _section(definition)
            value = getattr(import_module(module), definition.name)
            if isinstance(value, Mapping):
                blocks.append(f"A dictionary with the keys {', '.join(map(code, value))}.")
    return page("Formulas", blocks)


def driver_interface_page() -> str:
    """One part for each class."""
    sections = (block for cls in driver_classes() for block in _section(cls, "##"))
    return page("Driver interface", [_DRIVER_INTRODUCTION, *sections])


def _is_table_of_keys(cls: type) -> bool:
    return issubclass(cls, Model) and all(one.description for one in cls.model_fields.values())


def _module_docstring(module: str) -> str:
    return inspect.getdoc(import_module(module)) or ""


def _section(definition: Definition, level: str = "###") -> Iterator[str]:
    yield f"{level} {definition.name}"
    if isinstance(definition.node, ast.FunctionDef):
        yield f"```python\n{_wrapped_signature(definition.node)}\n```"
    yield from _paragraphs(definition.docstring)
    yield table(
        ["Attribute", "Type", "Description"],
        (
            [code(member.name), code(_type_text(member.node)), prose(member.docstring)]
            for member in definition.members
            if member.is_attribute
        ),
    )
    yield table(
        ["Method", "Description"],
        (
            [_method_text(member.node), prose(member.docstring)]
            for member in definition.members
            if isinstance(member.node, ast.FunctionDef) and not member.is_attribute
        ),
    )


def _paragraphs(docstring: str) -> Iterator[str]:
    for paragraph in filter(None, docstring.split("\n\n")):
        label, _, body = paragraph.partition(":\n")
        if label in ("Args", "Raises"):
            entries = re.findall(r"(?ms)^ {4}(\S+): (.*?)(?=^ {4}\S|\Z)", body)
            heading = "Argument" if label == "Args" else label
            yield table([heading, "Meaning"], ([code(name), prose(text)] for name, text in entries))
        elif label == "Returns":
            yield f"**Returns:** {prose(body)}"
        elif re.search(r"(?m)^ ", paragraph):  # its layout is part of a formula or a list
            yield f"```text\n{paragraph}\n```"
        else:
            yield prose(paragraph)


def _type_text(node: ast.stmt) -> str:
    if isinstance(node, ast.FunctionDef):
        return _annotation_text(node.returns)
    return _annotation_text(node.annotation) if isinstance(node, ast.AnnAssign) else ""


def _annotation_text(annotation: ast.expr | None) -> str:
    if isinstance(annotation, ast.Constant):  # None, or a forward reference in quotes
        return str(annotation.value)
    return ast.unparse(annotation) if annotation else ""


def _method_text(node: ast.FunctionDef) -> str:
    decorators = [ast.unparse(decorator) for decorator in node.decorator_list]
    notes = {"abstractmethod": " (abstract)", "classmethod": " (class method)"}
    return code(_signature(node)) + "".join(notes.get(name, "") for name in decorators)


def _signature(node: ast.FunctionDef) -> str:
    return f"{node.name}({', '.join(_arguments(node))}) -> {_annotation_text(node.returns)}"


def _wrapped_signature(node: ast.FunctionDef) -> str:
    if len(_signature(node)) <= _WIDEST_SIGNATURE:
        return _signature(node)
    lines = "".join(f"    {argument},\n" for argument in _arguments(node))
    return f"{node.name}(\n{lines}) -> {_annotation_text(node.returns)}"


def _arguments(node: ast.FunctionDef) -> list[str]:
    arguments = node.args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + [*arguments.defaults]
    texts = list(map(_argument, arguments.args, defaults))
    if arguments.vararg:
        texts.append(f"*{_argument(arguments.vararg)}")
    elif arguments.kwonlyargs:
        texts.append("*")
    texts += map(_argument, arguments.kwonlyargs, arguments.kw_defaults)
    if arguments.kwarg:
        texts.append(f"**{_argument(arguments.kwarg)}")
    return [text for text in texts if text not in ("self", "cls")]


def _argument(argument: ast.arg, default: ast.expr | None = None) -> str:
    return f"{ast.unparse(argument)} = {ast.unparse(default)}" if default else ast.unparse(argument)
