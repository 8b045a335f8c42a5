"""The keys that the register supplies to a sheet that names an analyser."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic.fields import FieldInfo

from calib.errors import InputError, located
from calib.sensors import channel_name
from calib.units import concentration_text
from procedures.result import Result
from procedures.rulebook import packaged
from procedures.sheets.references import ids_in
from procedures.sheets.sheet import Sheet
from records.analysers import AnalyserType, Channel, ranges_text

if TYPE_CHECKING:  # a calculation without an analyser must not load SQLAlchemy
    from records.register.register import Register

Table = dict[str, Any]
Fields = Mapping[str, FieldInfo]


class RegisteredAnalyser:
    """An analyser with its type, its results and the laboratory's references."""

    def __init__(self, register: "Register", analyser_id: str) -> None:
        self._register = register
        with located(key="analyser"):
            self.analyser = register.fleet.analyser(analyser_id)
        self.analyser_type = register.fleet.type(self.analyser.type)

    def keys_for(self, table: Table, model: type[Sheet]) -> Table:
        """The keys from the analyser's type, and from its results if the sheet uses results."""
        keys = _keys_from_type(self.analyser_type, table, model.by_key())
        if self.analyser.simulated:
            keys["simulated"] = True
        if model.uses_results:
            keys |= self._keys_from_results(table, model)
        return keys

    def sources_for(self, table: Table) -> Table:
        """The sheet's references. The register's details take precedence over the sheet's own."""
        ids = ids_in(table)
        if not ids:
            return {}
        references = self._register.references
        sources = _own_sources(table)
        registered = {str(one["id"]).casefold() for one in references.tables()} if sources else ()
        for id in ids:
            if id.casefold() in registered or id.casefold() not in sources:
                sources[id.casefold()] = references.table(id)
        return {"source": list(sources.values())}

    def _keys_from_results(self, table: Table, model: type[Sheet]) -> Table:
        results = self._current_results()
        keys = model.from_results(results)
        for key in keys:
            if key in table:
                raise InputError(
                    f"The register supplies this value for {self.analyser.id}.",
                    f"Remove {key} from the sheet, or name no analyser.",
                    code="sheet.key-from-register",
                    key=key,
                )
        uses_stored_delay = "stored" in json.dumps(table, default=str)
        if "error" not in keys and not uses_stored_delay:
            return keys

        def matters(number: int) -> bool:
            others = {other: result for other, result in results.items() if other != number}
            return model.from_results(others) != keys

        return keys | {"rests_on": [number for number in sorted(results) if matters(number)]}

    def _current_results(self) -> dict[int, Result]:
        """The valid passes, and the fails that no pass has cleared. Expired results are omitted."""
        rules, today = packaged("un-r49"), dt.date.today()
        numbers = dict.fromkeys(
            status.entry.number
            for status in self._register.check_statuses(self.analyser.id, rules, today)
            if status.entry
            and status.entry.regulation == rules.regulation
            and (status.usable or status.state == "failed")
        )
        return {number: self._register.results.record(number).result for number in numbers}


def _own_sources(table: Table) -> dict[str, Table]:
    """The references that the sheet describes itself, by ID, with their dates as text."""
    entries = table.get("source")
    if not isinstance(entries, list):
        return {}
    return {
        str(entry.get("id")).casefold(): json.loads(json.dumps(entry, default=str))
        for entry in entries
        if isinstance(entry, dict)
    }


def _keys_from_type(analyser_type: AnalyserType, table: Table, fields: Fields) -> Table:
    keys: Table = {"technology": analyser_type.principle, "portable": analyser_type.portable}
    component = _first_component(table)
    if component is None:
        keys |= _keys_of_all_channels(analyser_type, table, fields)
    else:
        key = "component" if "component" in table else "components"
        with located(key=key):
            channel = analyser_type.channel_of(channel_name(str(component)), key)
        keys |= _keys_of_channel(analyser_type, channel, table, fields)
    return {key: value for key, value in keys.items() if key in fields and key not in table}


def _first_component(table: Table) -> object:
    """The sheet is not validated yet, so its values can have any type."""
    if "component" in table:
        return table["component"]
    components = table.get("components")
    if isinstance(components, list):
        return components[0] if components else None
    return components if isinstance(components, str) else None


def _keys_of_channel(
    analyser_type: AnalyserType, channel: Channel, table: Table, fields: Fields
) -> Table:
    keys: Table = {"technology": analyser_type.subject(channel).technology}
    if "full_scale" not in fields:
        return keys
    always_on_a_range = fields["full_scale"].is_required()
    if always_on_a_range:  # in a check of the installation, the operator states the dryer
        keys["dryer"] = channel.dryer
    if (always_on_a_range or "step" in table) and channel.is_gas and "full_scale" not in table:
        keys["full_scale"] = _only_range(channel)
    return keys


def _only_range(channel: Channel) -> str:
    if len(channel.ranges) > 1:
        raise InputError(
            f"The {channel.component} channel has several ranges.",
            f"Give full_scale as {ranges_text(channel, 'or')}.",
            code="sheet.range-ambiguous",
            key="full_scale",
        )
    return concentration_text(channel.ranges[0], 15)


def _keys_of_all_channels(analyser_type: AnalyserType, table: Table, fields: Fields) -> Table:
    technologies = {
        channel.component: analyser_type.subject(channel).technology
        for channel in analyser_type.gas_channels
    }
    wanted = table.get("technology", analyser_type.principle)
    matching = [gas for gas, technology in technologies.items() if technology == wanted]
    keys: Table = {"components": matching or list(technologies)}
    if len(set(technologies.values())) > 1 and "components" not in fields:
        keys["technology"] = technologies
    return keys
