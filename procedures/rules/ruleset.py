"""A rule set: one of ours, or a laboratory's changes to one."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import TypeVar

from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from calib.wording import listed, suggestion
from devices.config.fields import Line
from devices.config.model import Model
from devices.config.toml import toml_table
from procedures.rules.limit import Entry, Limit, ScheduleRule
from procedures.subject import TECHNOLOGIES

_FOLDER = Path(__file__).parent
_FACTS: dict[str, Collection[object]] = {
    "component": (*COMPONENTS, *QUANTITIES),
    "dryer": ("none", "cooler", "membrane"),
    "technology": TECHNOLOGIES,
    "portable": (True, False),
    "full_scale_below": (),
}

E = TypeVar("E", bound=Entry)


class Reading(Model):
    """A place that can be read in more than one way."""

    clause: str
    choices: dict[str, str]


class Listing(Model):
    listed: tuple[str, ...]
    clause: str


class RuleSet(Model):
    name: str
    title: str
    based_on: str | None = None
    editions: dict[str, str]
    readings: dict[str, Reading]
    chosen: dict[str, str] = {}  # noqa: RUF012
    technologies: dict[str, Listing] = {}  # noqa: RUF012
    methods: dict[str, str] = {}  # noqa: RUF012
    """Where regulations differ in more than their limits, the way of this one."""
    calculations: tuple[str, ...] | None = None
    """Those whose formulas it shares; None for all."""
    omits: str = ""
    """What the regulation demands and the schedule does not."""
    limits: dict[str, dict[str, tuple[Limit, ...]]]
    schedule: dict[str, tuple[ScheduleRule, ...]]

    @property
    def regulation(self) -> str:
        """The packaged rule set that it is, or is based on."""
        return self.based_on or self.name

    def choice(self, reading: str) -> str:
        return self.chosen.get(reading) or next(iter(self.readings[reading].choices))

    def choosing(self, reading: str, choice: str) -> "RuleSet":
        return self.model_copy(update={"chosen": {**self.chosen, reading: choice}})

    def legal(self, *, our_guards: bool = False) -> "RuleSet":
        """Without what the laboratory put in place of the law's limits. Its guards may stay."""

        def kept(entries: tuple[Limit, ...]) -> tuple[Limit, ...]:
            ours = tuple(entry for entry in entries if entry.provenance != "laboratory")
            return entries if ours[-1].provenance == "ours" and not our_guards else ours

        limits = {
            group: {name: kept(entries) for name, entries in named.items()}
            for group, named in self.limits.items()
        }
        schedule = {
            check: tuple(duty for duty in duties if duty.provenance != "laboratory")
            for check, duties in self.schedule.items()
        }
        return self.model_copy(update={"limits": limits, "schedule": schedule})


class _LaboratoryRules(Model):
    name: Line
    title: Line | None = None
    based_on: str
    readings: dict[str, str] = {}  # noqa: RUF012
    limits: dict[str, dict[str, tuple[Limit, ...]]] = {}  # noqa: RUF012
    schedule: dict[str, tuple[ScheduleRule, ...]] = {}  # noqa: RUF012


def packaged_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def names_a_file(rules: str) -> bool:
    return rules.lower().endswith(".toml")


@cache
def packaged(name: str) -> RuleSet:
    if name not in packaged_names():
        raise InputError(
            f'"{name}" is not a rule set. Give {listed(packaged_names(), "or")}, '
            "or the name of the laboratory's own .toml file."
        )
    path = _FOLDER / f"{name}.toml"
    return RuleSet.from_table(toml_table(path.read_bytes(), path.name), path.name)


def laboratory_rules(content: bytes, name: str) -> RuleSet:
    """The laboratory's entries go before ours, and are labelled as its own whatever they claim."""
    own = _LaboratoryRules.from_table(toml_table(content, name), name)
    base = packaged(own.based_on)
    if own.name.lower() in packaged_names():
        raise InputError(f'{name}: "{own.name}" is the name of the legal rules. Give another.')
    for reading, choice in own.readings.items():
        _known(reading, base.readings, f"{name}, readings")
        _known(choice, base.readings[reading].choices, f"{name}, readings, {reading}")
    limits = {group: dict(named) for group, named in base.limits.items()}
    for group, named in own.limits.items():
        _known(group, limits, f"{name}, limits")
        for key, entries in named.items():
            _known(key, limits[group], f"{name}, limits.{group}")
            place = f"{name}, limits.{group}.{key}"
            for entry in entries:
                _comparable(entry, limits[group][key], place)
            limits[group][key] = _labelled(entries, base, place) + limits[group][key]
    schedule = dict(base.schedule)
    for check, duties in own.schedule.items():
        _known(check, schedule, f"{name}, schedule")
        schedule[check] = _labelled(duties, base, f"{name}, schedule.{check}") + schedule[check]
    return base.model_copy(
        update={
            "name": own.name,
            "title": f"{own.title or own.name}, the laboratory's rules based on {base.title}",
            "based_on": base.name,
            "editions": {**base.editions, "laboratory": own.name},
            "chosen": own.readings,
            "limits": limits,
            "schedule": schedule,
        }
    )


def _known(typed: str, known: Mapping[str, object], place: str) -> None:
    if typed not in known:
        raise InputError(f'{place}: "{typed}" is not known. {suggestion(typed, known)}')


def _comparable(entry: Limit, ours: tuple[Limit, ...], place: str) -> None:
    def shape(limit: Limit) -> tuple[bool, ...]:
        return limit.lower is None, limit.upper is None, limit.value is None, not limit.one_of

    units = sorted({limit.unit for limit in ours})
    if entry.unit not in units:
        quoted = listed((f'"{unit}"' for unit in units), "or")
        raise InputError(f"{place}: the unit is missing or not this limit's. Give unit = {quoted}.")
    if shape(entry) != shape(ours[-1]):
        raise InputError(f"{place}: bound it on the same sides as ours, {ours[-1].text()}.")


def _labelled(entries: tuple[E, ...], base: RuleSet, place: str) -> tuple[E, ...]:
    for entry in entries:
        for fact, wanted in [*entry.when.items(), *entry.unless.items()]:
            facts = {**_FACTS, "procedure": base.limits}
            facts |= {name: reading.choices for name, reading in base.readings.items()}
            _known(fact, facts, f"{place}, when")
            if isinstance(wanted, tuple) == (fact == "full_scale_below"):
                raise InputError(f"{place}: give full_scale_below in ppm, and the others as lists.")
            choices = facts[fact]
            for value in wanted if isinstance(wanted, tuple) else ():
                if value not in choices:  # it would never match, and so drop the limit unseen
                    raise InputError(
                        f'{place}, {fact}: "{value}" is not known. '
                        f"{suggestion(str(value), map(str, choices))}"
                    )
    label = {"provenance": "laboratory", "edition": "laboratory"}
    return tuple(
        entry.model_copy(update={**label, "clause": entry.clause or "Laboratory's own limit"})
        for entry in entries
    )
