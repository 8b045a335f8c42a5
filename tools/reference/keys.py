"""The pages of keys, from the models of the sheets and of the other TOML files."""

import inspect
import json
from collections.abc import Iterator, Mapping
from typing import Literal, get_args, get_origin

from pydantic import AfterValidator, AliasChoices, BeforeValidator
from pydantic.fields import FieldInfo

from calib.emissions.fuels import Fuel
from calib.units import Kind
from devices.config.fields import positive
from devices.config.model import Model, model_in
from devices.drivers.ak_protocol import Dialect
from devices.live import catalogue as drivers
from devices.live.bench_file import BenchFile
from devices.live.link import Address
from procedures.catalogue import FAMILIES, AnyProcedure, all_calculations, all_procedures
from procedures.sheets.channel import ChannelSheet, InstrumentSheet
from procedures.sheets.exhaust.fuel import FuelledSheet
from procedures.sheets.exhaust.modal import ModalSheet, OneTestSheet, RawSheet
from procedures.sheets.levels import LevelsSheet
from procedures.sheets.references import Reference
from procedures.sheets.sheet import LoggedSheet, Sheet
from procedures.sheets.steps import Step, Window
from records.analysers import Analyser, AnalyserType
from tools.reference.markdown import code, link, page, prose, table

SHEET_KEYS = "sheet-keys.md"
FILE_KEYS = "file-keys.md"

Headings = Mapping[type[Model], str]

_SHARED_BY_SHEETS: Headings = {
    Sheet: "Every sheet",
    LoggedSheet: "Log options",
    ChannelSheet: "One channel",
    InstrumentSheet: "Several channels",
    LevelsSheet: "Levels",
    Window: "Window",
    Step: "Gas step",
    FuelledSheet: "Fuel of a test",
    ModalSheet: "Modal data",
    OneTestSheet: "One test",
    RawSheet: "Raw exhaust",
}
_SHARED_BY_DRIVERS: Headings = {Address: "Address", Dialect: "AK framing"}
REGISTER_FILES: Headings = {
    AnalyserType: "Analyser type",
    Analyser: "Analyser",
    Reference: "Reference",
}
"""The models of the files that are entered in the register, with their headings in FILE_KEYS."""

_SHEETS_INTRODUCTION = """\
A sheet starts with `procedure = "NAME"` for a check, or with `calculation = "NAME"` for a
calculation. Keys that several sheets have are listed once, under [Shared keys](#shared-keys).
If a sheet lists a shared key again, its own entry applies. A key whose default is "–" is
optional, but a method or a rule set can require it. [Run sheets](run-sheets.md) explains values
and steps."""
_FILES_INTRODUCTION = """\
These are the keys of the files that describe analysers, references and benches. A key whose
default is "–" is optional. A type file can also contain `[[analyser]]` tables, which need no
`type`. A reference file consists of `[[reference]]` tables. The keys of a rule file are in
[Rule sets](rule-sets.md)."""
_DRIVERS_INTRODUCTION = """\
A driver's keys go in the table of its role, beside `driver`. The driver `manual` has no keys.
[The bench file](bench-file.md) describes how each driver works."""
_ONLY_IN_TEMPLATES = ("[...]", "[{ ... }]")


def sheet_keys_page() -> str:
    """Each check and calculation, and then the keys that they share."""
    families = {heading: all_procedures(family) for family, heading in FAMILIES.items()}
    families["Calculations"] = list(all_calculations().values())
    tables = _Tables(_SHARED_BY_SHEETS, {Reference: link("Reference", file=FILE_KEYS)})
    # These come first, so that a nested table that many sheets have is described among them.
    shared = tables.shared_sections()
    contents = (
        [heading, ", ".join(link(one.name, code(one.name)) for one in procedures)]
        for heading, procedures in families.items()
    )
    blocks = [_SHEETS_INTRODUCTION, table(["Group", "Sheets"], contents)]
    for heading, procedures in families.items():
        blocks.append(f"## {heading}")
        for procedure in procedures:
            blocks += tables.section(procedure.sheet, procedure.name, _summary(procedure))
    return page("Sheet keys", [*blocks, "## Shared keys", *shared])


def file_keys_page() -> str:
    """The type, analyser, reference and bench files, and each built-in driver."""
    tables = _Tables(_SHARED_BY_DRIVERS, {})
    blocks = [_FILES_INTRODUCTION, "## Files"]
    for model, heading in REGISTER_FILES.items():
        blocks += tables.section(model, heading)
    blocks += tables.section(BenchFile, "Bench")
    blocks += ["## Drivers", _DRIVERS_INTRODUCTION]
    for role, names in drivers.BUILT_IN.items():
        for name in names:
            model = drivers.driver_class(role, name).settings_model
            if model.model_fields:
                introduction = f'`driver = "{name}"` in the table `[{role}]`.'
                blocks += tables.section(model, f"{name} {role}", introduction)
    blocks += ["## Keys that drivers share", *tables.shared_sections()]
    return page("Keys of the type, reference and bench files", blocks)


def _summary(procedure: AnyProcedure) -> str:
    return prose(f"{procedure.title}. {procedure.summary}")


class _Tables:
    """Writes the sections of one page. Each nested table is described once, and then linked."""

    def __init__(self, shared: Headings, elsewhere: Mapping[type[Model], str]) -> None:
        self._shared = shared
        self._links = {model: link(heading) for model, heading in shared.items()} | {**elsewhere}

    def shared_sections(self) -> list[str]:
        return [
            block
            for model, heading in self._shared.items()
            for block in self._blocks(heading, "###", "", _declared_keys(model))
        ]

    def section(self, model: type[Model], heading: str, introduction: str = "") -> list[str]:
        """A model's keys, without those that it takes from a shared model."""
        return list(self._section(model, heading, "###", introduction))

    def _section(
        self, model: type[Model], heading: str, level: str, introduction: str = ""
    ) -> Iterator[str]:
        bases = [base for base in self._shared if issubclass(model, base)]
        if bases:
            links = ", ".join(self._links[base] for base in bases)
            introduction = f"{introduction}\n\nShared keys: {links}.".strip()
        own = {
            key: field
            for key, field in model.by_key().items()
            if not any(_same(field, _declared_keys(base).get(key)) for base in bases)
        }
        yield from self._blocks(heading, level, introduction, own)

    def _blocks(
        self, heading: str, level: str, introduction: str, keys: Mapping[str, FieldInfo]
    ) -> Iterator[str]:
        rows, new_tables = [], {}
        for key, field in keys.items():
            if key in ("procedure", "calculation"):
                continue
            nested = _nested_model(field)
            if nested and nested not in self._links:
                new_tables[nested] = f"{heading}: {key}"
                self._links[nested] = link(new_tables[nested])
            description = _description(key, field, self._links[nested] if nested else "")
            rows.append([code(key), _default(field), _example(field), description])
        yield f"{level} {heading}"
        yield introduction
        yield table(["Key", "Default", "Example", "Description"], rows)
        for nested, nested_heading in new_tables.items():
            yield from self._section(nested, nested_heading, "####")


def _nested_model(field: FieldInfo) -> type[Model] | None:
    """The model of a key's table. One that adds no key to its base is described as that base."""
    nested = model_in(field.annotation)
    return next(filter(_declared_keys, nested.__mro__)) if nested else None


def _declared_keys(model: type[Model]) -> dict[str, FieldInfo]:
    """The keys that a model does not inherit."""
    declared = inspect.get_annotations(model)
    fields = model.model_fields.items()
    return {field.alias or name: field for name, field in fields if name in declared}


def _same(field: FieldInfo, other: FieldInfo | None) -> bool:
    def facts(one: FieldInfo) -> tuple[object, ...]:
        return one.annotation, one.description, one.default

    return other is not None and facts(field) == facts(other)


def _description(key: str, field: FieldInfo, nested_link: str) -> str:
    text = field.description or ""
    sentences = [prose(text)]
    choices = [_toml(choice) for choice in _choices(field)]
    if not all(choice in text for choice in choices):
        sentences.append(f"Choices: {', '.join(map(code, choices))}.")
    if isinstance(field.validation_alias, AliasChoices):
        others = [code(str(name)) for name in field.validation_alias.choices if name != key]
        sentences.append(f"Also accepted as {', '.join(others)}.")
    if nested_link:
        sentences.append(f"Its keys: {nested_link}.")
    return " ".join(sentences)


def _example(field: FieldInfo) -> str:
    example = str(field.examples[0]) if field.examples else ""
    return "" if example in _ONLY_IN_TEMPLATES else code(example)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "**required**"
    default = field.get_default(call_default_factory=True)
    if default in (None, "", (), {}) or isinstance(default, Model):
        return "–"
    if default == 0 and AfterValidator(positive) in _parts(field):
        return "–"  # a user cannot give this zero, so it means that the key is absent
    return code(_toml(default, _base_unit(field)))


def _toml(value: object, unit: str = "") -> str:
    """A value as a user would type it. The models keep a quantity as a number in its base unit."""
    if isinstance(value, tuple):
        return f"[{', '.join(_toml(entry, unit) for entry in value)}]"
    if isinstance(value, Fuel):
        return json.dumps(value.name)
    if isinstance(value, float):
        return f'"{value:g} {unit}"' if unit else f"{value:g}"
    return json.dumps(value)


def _base_unit(field: FieldInfo) -> str:
    validators = (part for part in _parts(field) if isinstance(part, BeforeValidator))
    owners = (getattr(validator.func, "__self__", None) for validator in validators)
    return next((owner.base for owner in owners if isinstance(owner, Kind)), "")


def _choices(field: FieldInfo) -> list[object]:
    literals = (part for part in _parts(field) if get_origin(part) is Literal)
    return list(dict.fromkeys(choice for literal in literals for choice in get_args(literal)))


def _parts(field: FieldInfo) -> list[object]:
    """Each type and validator in a field's annotation, at any depth."""
    parts: list[object] = [field.annotation, *field.metadata]
    for part in parts:
        parts.extend(get_args(part))
    return parts
