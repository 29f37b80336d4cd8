"""The form of a study, made from its kind's own declaration and from whatever else the file holds."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from instruments.logs.log import DATE_ORDERS, Channel, Log
from instruments.logs.time_roles import TIME_UNITS
from instruments.messages import InputError
from instruments.probes import PROBES
from reduction import kinds
from reduction.kinds.kind import Kind, kind_named
from reduction.kinds.terms import Choice, Input, Role
from reduction.study.editing import Key, label, tables_of, value_at
from reduction.study.run_tables import HEATER, rig_inputs, sensor_roles
from reduction.study.study import Run
from reduction.workbench.fields import Field
from reduction.workbench.reducer import Outcome
from reduction.workbench.windows import table_of

_SOURCES = ("channels", "value", "steps", "formula")
_METHODS = {
    "steady": "steady: a point for each plateau",
    "transient": "transient: along a heating or cooling curve",
    "rows": "rows: each row is a point",
}
# The page has no say over the instruments, and names a file only by choosing it from the folder.
_NOT_TYPED = ("acquire", "simulate", "log", "with", "readings")


@dataclass(frozen=True)
class Group:
    """A table of the study. `offers` are the tables that may be added under it, with what each is."""

    key: Key
    title: str
    fields: Sequence[Field] = ()
    meaning: str = ""
    offers: Sequence[tuple[Key, str]] = ()
    is_minor: bool = False


@dataclass(frozen=True)
class Form:
    """`logs` are those in the folder, as the study would name them. `asked` are the keys that the user called up."""

    outcome: Outcome
    run: Run | None
    log: Log | None
    logs: Sequence[str]
    asked: Collection[Key]

    def groups(self) -> list[Group]:
        """In the order in which a newcomer fills them in."""
        if self.outcome.document is None:
            return []
        kind = self.outcome.kind
        of_kind = [self._rig(kind), *self._sensors(kind), *self._analysis(kind)] if kind else []
        return [self._study(), *of_kind, *self._runs(kind), self._reading()]

    def value(self, key: Key) -> Any:
        """None if the study has none."""
        return value_at(self.outcome.document, key)

    def is_shown(self, item: Field) -> bool:
        """Or else it is only on offer."""
        is_at_fault = any(problem.startswith(f"{label(item.key)}:") for problem in self.outcome.problems)
        return item.usual or item.key in self.asked or self.value(item.key) is not None or is_at_fault

    def is_overridden(self, key: Key) -> bool:
        """By the run that is shown."""
        return (
            bool(self.run)
            and key[0] not in ("runs", "title")
            and value_at(self.run and self.run.written, key) is not None
        )

    def _names(self, table: Key) -> list[str]:
        written = self.value(table)
        called_up = [str(key[len(table)]) for key in self.asked if key[: len(table)] == table and key[len(table) :]]
        return list(dict.fromkeys([*(written if isinstance(written, dict) else ()), *filter(None, called_up)]))

    def _with_others(self, table: Key, fields: Sequence[Field], but: Collection[str] = ()) -> list[Field]:
        """A field for every other key in the table, so that each mistake has a place, and can be cleared."""
        others = (leaf for name in self._names(table) if name not in but for leaf in self._leaves((*table, name)))
        known = {item.key for item in fields}
        return [*fields, *(self._plain(key, table) for key in others if key not in known)]

    def _leaves(self, key: Key) -> Iterator[Key]:
        value = self.value(key)
        if key[0] == "runs" and isinstance(value, dict) and not value.keys() & {"limit", "U"}:
            yield from (leaf for name in value for leaf in self._leaves((*key, name)))
        else:
            yield key

    def _plain(self, key: Key, table: Key) -> Field:
        value = self.value(key)
        is_flat = isinstance(value, list) and not any(isinstance(item, list | dict) for item in value)
        return Field(key, sort="list" if is_flat else "value", title=label(key[len(table) :]))

    def _study(self) -> Group:
        kind = self.outcome.kind
        methods = {name: text for name, text in _METHODS.items() if name != "transient" or _has_curves(kind)}
        fields = [
            Field(("title",), sort="text", usual=True),
            Field(("kind",), kind.summary if kind else "", sort="choice", options=_each(kinds.NAMES), usual=True),
            Field(("method", "type"), "", "steady", "choice", methods, usual=True, title="method"),
            Field(("method", "max_drift"), "the most that a steady plateau drifts", "0.2 K/h"),
            Field(("method", "window"), "the length of each window", "10 min"),
            Field(
                ("method", "per"), "one h for each point, or each curve", "point", "choice", _each(("point", "curve"))
            ),
            Field(("method", "zero"), "zero the thermometers with the heater off", sort="flag"),
        ]
        return Group(("method",), "The study", self._with_others(("method",), fields))

    def _rig(self, kind: Kind) -> Group:
        fields = [_input(("rig", name), item) for name, item in rig_inputs(kind).items()]
        own = Field(
            ("rig", ""), "for use in a formula", "spacing", "name", usual=not kind.rig, title="a new quantity, by name"
        )
        fields = [*self._with_others(("rig",), fields), own]
        return Group(("rig",), "The rig", fields, "± is one standard uncertainty.")

    def _sensors(self, kind: Kind) -> Iterator[Group]:
        roles, given = sensor_roles(kind), self._names(("sensors",))
        needed = [name for name, role in roles.items() if not role.optional]
        is_heated = roles and kind.study.needs_heater and self.value(("method", "type")) != "transient"
        for prefix in kind.heaters if is_heated else ():
            # Any one way to its power will do, so all are shown until one is taken.
            has_power = self.value(("sensors", f"{prefix}power")) is not None
            has_volts = any(self.value(("sensors", prefix + name)) is not None for name in ("voltage", "current"))
            needed += [prefix + name for name in HEATER if not (has_volts if name == "power" else has_power)]
        shown = [name for name in dict.fromkeys([*roles, *given]) if name in needed or name in given]
        offers = [(("sensors", name), f"{name}: {role.meaning}") for name, role in roles.items() if name not in shown]
        own = Field(
            ("sensors", ""), "for use in a formula", "T_hot", "name", usual=not roles, title="a new sensor, by name"
        )
        yield Group(("sensors",), "The sensors", [own], "Several channels are averaged.", offers)
        yield from (self._sensor(name, roles.get(name)) for name in shown)

    def _sensor(self, name: str, role: Role | None) -> Group:
        table = ("sensors", name)
        given = self._names(table)
        constant = "21 degC ± 0.5 K" if not role or role.unit == "K" else f"2 {role.unit} ± 1 %"
        has_no_unit = any(channel.unit is None for channel in self._channels_of((*table, "channels")))
        is_logged = "channels" in given or not {"value", "steps", "formula", "from_heater"} & {*given}

        def source(key: str, meaning: str, example: str, **more: Any) -> Field:
            return Field(
                (*table, key), meaning, example, rivals=tuple((*table, k) for k in _SOURCES if k != key), **more
            )

        fields = [
            source("channels", "", "", sort="several", options=self._channels((*table, "channels")), usual=is_logged),
            source("value", "one value for the whole run", constant),
            source("steps", "a value for each step", "1 W, 2 W, 4 W", sort="list"),
            source("formula", "from other sensors", "sqrt(2 * dp / 1.2)", sort="text"),
            Field(
                (*table, "u"), "", "0.2 K" if not role or role.unit == "K" else "0.1 %", usual=is_logged, title="u (±)"
            ),
            Field((*table, "unit"), "where the log gives none, or a wrong one", "degC", "text", usual=has_no_unit),
            Field(
                (*table, "shunt"),
                "for a current logged as a voltage",
                "1 ohm ± 0.1 %",
                usual=self._is_shunted(table, role),
            ),
            Field((*table, "positions"), "one for each channel", "10 mm, 30 mm, 50 mm", "list"),
            Field((*table, "u_common"), "an error that all its channels share", "0.1 K"),
            Field((*table, "probe"), "for raw volts or ohms", sort="choice", options=_each(PROBES)),
            Field((*table, "reference_junction"), "of a thermocouple logged in volts", "0 degC ± 0.1 K"),
            Field((*table, "calibration"), "c0, c1 and so on, of a polynomial", "0.12, 0.998", "list"),
            Field((*table, "accuracy"), "add the logger's own", "34970A"),
            Field((*table, "difference"), "it is a temperature difference", sort="flag"),
        ]
        return Group(table, name, self._with_others(table, fields), role.meaning if role else "", is_minor=True)

    def _is_shunted(self, table: Key, role: Role | None) -> bool:
        units = [channel.unit or "" for channel in self._channels_of((*table, "channels"))]
        return bool(role and role.unit == "A") and any("V" in unit for unit in units)

    def _written_channels(self, key: Key) -> list[str]:
        return list(Field(key, sort="several").shown(self.value(key)))

    def _channels_of(self, key: Key) -> dict[Channel, str]:
        """Those of the log that a key names, each with the name that it uses."""
        found: dict[Channel, str] = {}
        for name in self._written_channels(key):
            with suppress(InputError):
                found |= {self.log.channels[self.log.find(name)]: name} if self.log else {}
        return found

    def _channels(self, key: Key) -> dict[str, str]:
        """Each of the log's once, and any that the study names and the log lacks."""
        named, options = self._channels_of(key), {}
        for channel in self.log.channels if self.log else ():
            words = dict.fromkeys(filter(None, [channel.id, channel.name, channel.unit and f"[{channel.unit}]"]))
            options[named.get(channel, channel.id)] = " ".join(words)
        return options | _each([name for name in self._written_channels(key) if name not in options])

    def _analysis(self, kind: Kind) -> Iterator[Group]:
        fluid = [
            Field(("fluid", "name"), "any CoolProp fluid", kind.study.fluid, "text", usual=bool(kind.study.properties)),
            Field(("fluid", "pressure"), "", "101.3 kPa"),
            Field(("fluid", "u"), "of its properties", '{ conductivity = "1 %" }'),
        ]
        yield Group(("fluid",), "The fluid", self._with_others(("fluid",), fluid))
        formulas = [
            Field(("formulas", name), "", "power / (area * (hot - cold))", "text")
            for name in self._names(("formulas",))
        ]
        own = Field(("formulas", ""), "", "k", "name", usual=not kind.outputs, title="a new formula, by name")
        yield Group(("formulas",), "Formulas", [*formulas, own], "In SI, worked out in order.")
        fits = tables_of(self.outcome.document, "fits")
        new: Key = ("fits", len(fits))
        yield Group(("fits",), "Fits", offers=[(new, "a fit of your own")])
        outputs = list(self.outcome.reduced.outputs if self.outcome.reduced else kind.outputs)
        for number, table in enumerate([*fits, *[new] * (new in self.asked)], 1):
            names = _each([*outputs, *(name for key in "yx" for name in self._written_channels((*table, key)))])
            fields = [
                Field((*table, "y"), sort="choice", options=names, usual=True, clears=table),
                Field((*table, "x"), sort="several", options=names, usual=True),
                Field((*table, "exponents"), "to hold fixed", "{ Ra = 0.25 }"),
                Field((*table, "degree"), "of a polynomial, in place of a power law", "1"),
            ]
            yield Group(table, f"fit {number}", self._with_others(table, fields), is_minor=True)

    def _runs(self, kind: Kind | None) -> Iterator[Group]:
        new: Key = ("runs", len(tables_of(self.outcome.document, "runs")), "log")
        yield Group(("runs",), "The runs", [Field(new, "", "", "choice", _each(self.logs), True, title="add a log")])
        if not self.run:
            return
        table = table_of(self.outcome, self.run)
        fields = [
            Field((*table, "name"), sort="text"),
            Field((*table, "group"), "runs that are fitted apart", sort="text"),
        ]
        for key, meaning in (("log", "with none, the run is removed"), ("with", "logs kept at the same time")):
            written = self.value((*table, key))
            if not any(isinstance(each, dict) for each in (written if isinstance(written, list) else [written])):
                options = _each([*self._written_channels((*table, key)), *self.logs])
                fields.append(
                    Field((*table, key), meaning, "", "several", options, clears=table if key == "log" else None)
                )
        declared = rig_inputs(kind) if kind else {}
        for name in dict.fromkeys([*declared, *self._names(("rig",))]):
            own = (*table, "rig", name)
            item = _input(own, declared[name]) if name in declared else Field(own)
            fields.append(replace(item, usual=False, title=f"rig.{name}", meaning="for this run"))
        for name, source in product(self._names(("sensors",)), ("value", "steps")):
            # A typed value is easily forgotten when a run is added.
            if (shared := self.value(("sensors", name, source))) is not None:
                item = self._plain(("sensors", name, source), ())
                usual, example = len(self.outcome.runs) > 1, str(item.shown(shared))
                meaning = "for this run, if not the study's"
                fields.append(replace(item, key=(*table, *item.key), usual=usual, example=example, meaning=meaning))
        yield Group(table, self.run.name, self._with_others(table, fields, but=_NOT_TYPED), is_minor=True)

    def _reading(self) -> Group:
        fields = [
            Field(("read", "date_order"), sort="choice", options=_each(DATE_ORDERS)),
            Field(("read", "time_column"), "its heading", sort="text"),
            Field(("read", "time_unit"), sort="choice", options=_each(TIME_UNITS)),
            Field(("read", "interval"), "between scans, for a log with no time", "10 s"),
            Field(("read", "decimal"), "the decimal mark", sort="choice", options=_each(".,")),
            Field(("read", "encoding"), "", "cp949", "text"),
            Field(("read", "sheet"), "of a workbook", sort="text"),
            Field(("read", "cells"), "that hold the heading and the rows", "E7:G10", "text"),
            Field(("read", "transpose"), "each test is a column", sort="flag"),
        ]
        return Group(("read",), "Reading the log", self._with_others(("read",), fields), "Only where a warning asks.")


def kinds_offered() -> dict[str, str]:
    """What each is for."""
    return {name: kind_named(name).summary for name in kinds.NAMES}


def place_of(problem: str, places: Collection[Key]) -> Key | None:
    """The field or the table that a problem begins by naming, or the nearest that holds it."""
    named = problem.partition(": ")[0]
    holders = [key for key in places if named == label(key) or named.startswith((f"{label(key)}.", f"{label(key)}["))]
    return max(holders, key=len, default=None)


def is_lack(problem: str) -> bool:
    """Whether it only says that something has not been given yet, which is no mistake."""
    return problem.partition(": ")[2].startswith(("is missing", "is still to be filled in", "is empty"))


def _has_curves(kind: Kind | None) -> bool:
    return not kind or bool(kind.points.rates) or not kind.sensors


def _each(names: Collection[str]) -> dict[str, str]:
    return {name: name for name in names}


def _input(key: Key, item: Input | Choice) -> Field:
    if isinstance(item, Input):
        return Field(key, item.meaning, item.example, usual=item.omitted is None or bool(item.omitted), unit=item.unit)
    if item.is_fluid:
        return Field(key, item.meaning, item.default or item.options[0], "text", usual=item.default is None)
    return Field(key, item.meaning, item.default or "", "choice", _each(item.options), usual=item.default is None)
