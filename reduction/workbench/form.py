"""The form of a study, made from its kind's own declaration and from whatever else the file holds."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from instruments.logs.log import Channel, Log
from instruments.messages import InputError
from reduction import kinds
from reduction.kinds.kind import Kind, kind_named
from reduction.kinds.terms import Choice, Input, Role
from reduction.study.editing import Key, label, tables_of, value_at
from reduction.study.run_tables import HEATER, rig_inputs, sensor_roles
from reduction.study.study import Run
from reduction.workbench import known_keys as keys
from reduction.workbench.fields import Field, each, within
from reduction.workbench.reducer import Outcome
from reduction.workbench.windows import table_of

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
        if not kind:
            return [self._study()]
        of_kind = [self._rig(kind), *self._sensors(kind), self._fluid(kind), self._formulas(kind), *self._fits(kind)]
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
        has_curves = not kind or kind.points.rates or not kind.sensors
        methods = {name: text for name, text in keys.METHODS.items() if name != "transient" or has_curves}
        fields = [
            Field(("title",), sort="text", usual=True),
            Field(("kind",), kind.summary if kind else "", sort="choice", options=each(kinds.NAMES), usual=True),
            *within(("method",), keys.METHOD, type={"options": methods}),
        ]
        return Group(("method",), "The study", self._with_others(("method",), fields))

    def _rig(self, kind: Kind) -> Group:
        fields = self._with_others(("rig",), [_input(("rig", name), item) for name, item in rig_inputs(kind).items()])
        own = _new_name("rig", "quantity", "spacing", usual=not kind.rig)
        return Group(("rig",), "The rig", [*fields, own], "± is one standard uncertainty.")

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
        own = _new_name("sensors", "sensor", "T_hot", usual=not roles)
        yield Group(("sensors",), "The sensors", [own], "Several channels are averaged.", offers)
        yield from (self._sensor(name, roles.get(name)) for name in shown)

    def _sensor(self, name: str, role: Role | None) -> Group:
        table = ("sensors", name)
        sources = {str(item.key[0]) for item in keys.SOURCES}
        given = {*sources, "from_heater"}.intersection(self._names(table))
        is_logged = "channels" in given or not given
        units = [channel.unit or "" for channel in self._channels_of((*table, "channels"))]
        settings: dict[str, dict[str, Any]] = {
            **{key: {"rivals": tuple((*table, rival) for rival in sources - {key})} for key in sources},
            "u": {"usual": is_logged},
            "unit": {"usual": "" in units},
            "shunt": {"usual": bool(role and role.unit == "A" and any("V" in unit for unit in units))},
        }
        settings["channels"] |= {"options": self._channels((*table, "channels")), "usual": is_logged}
        if role and role.unit != "K":
            settings["value"]["example"], settings["u"]["example"] = f"2 {role.unit} ± 1 %", "0.1 %"
        fields = self._with_others(table, within(table, keys.SENSOR, **settings))
        return Group(table, name, fields, role.meaning if role else "", is_minor=True)

    def _written(self, key: Key) -> list[str]:
        return list(Field(key, sort="several").shown(self.value(key)))

    def _channels_of(self, key: Key) -> dict[Channel, str]:
        """Those of the log that a key names, each with the name that it uses."""
        found: dict[Channel, str] = {}
        for name in self._written(key):
            with suppress(InputError):
                found |= {self.log.channels[self.log.find(name)]: name} if self.log else {}
        return found

    def _channels(self, key: Key) -> dict[str, str]:
        """Each of the log's once, and any that the study names and the log lacks."""
        named, options = self._channels_of(key), {}
        for channel in self.log.channels if self.log else ():
            words = dict.fromkeys(filter(None, [channel.id, channel.name, channel.unit and f"[{channel.unit}]"]))
            options[named.get(channel, channel.id)] = " ".join(words)
        return options | each([name for name in self._written(key) if name not in options])

    def _fluid(self, kind: Kind) -> Group:
        fields = within(
            ("fluid",), keys.FLUID, name={"example": kind.study.fluid, "usual": bool(kind.study.properties)}
        )
        return Group(("fluid",), "The fluid", self._with_others(("fluid",), fields))

    def _formulas(self, kind: Kind) -> Group:
        example = "power / (area * (hot - cold))"
        fields = [Field(("formulas", name), "", example, "text") for name in self._names(("formulas",))]
        own = _new_name("formulas", "formula", "k", usual=not kind.outputs)
        return Group(("formulas",), "Formulas", [*fields, own], "In SI, worked out in order.")

    def _fits(self, kind: Kind) -> Iterator[Group]:
        fits = tables_of(self.outcome.document, "fits")
        new: Key = ("fits", len(fits))
        yield Group(("fits",), "Fits", offers=[(new, "a fit of your own")])
        outputs = self.outcome.reduced.outputs if self.outcome.reduced else kind.outputs
        for number, table in enumerate([*fits, new] if new in self.asked else fits, 1):
            names = each([*outputs, *self._written((*table, "y")), *self._written((*table, "x"))])
            fields = within(table, keys.FIT, y={"options": names, "clears": table}, x={"options": names})
            yield Group(table, f"fit {number}", self._with_others(table, fields), is_minor=True)

    def _runs(self, kind: Kind) -> Iterator[Group]:
        new: Key = ("runs", len(tables_of(self.outcome.document, "runs")), "log")
        yield Group(("runs",), "The runs", [Field(new, "", "", "choice", each(self.logs), True, title="add a log")])
        if self.run:
            table = table_of(self.outcome, self.run)
            files = {key: {"options": each([*self._written((*table, key)), *self.logs])} for key in ("log", "with")}
            fields = within(table, keys.RUN, **files | {"log": files["log"] | {"clears": table}})
            # A companion with settings of its own is a table, which a list of files cannot show.
            fields = [item for item in fields if not _has_tables(self.value(item.key))]
            fields += within(table, self._overrides(kind))
            yield Group(table, self.run.name, self._with_others(table, fields, but=_NOT_TYPED), is_minor=True)

    def _overrides(self, kind: Kind) -> Iterator[Field]:
        declared = rig_inputs(kind)
        for name in dict.fromkeys([*declared, *self._names(("rig",))]):
            item = _input(("rig", name), declared[name]) if name in declared else Field(("rig", name))
            yield replace(item, usual=False, title=f"rig.{name}", meaning="for this run")
        # A typed value is easily forgotten when a run is added.
        for key in product(["sensors"], self._names(("sensors",)), ["value", "steps"]):
            if (shared := self.value(key)) is not None:
                item = replace(self._plain(key, ()), meaning="for this run, if not the study's")
                yield replace(item, usual=len(self.outcome.runs) > 1, example=str(item.shown(shared)))

    def _reading(self) -> Group:
        fields = self._with_others(("read",), within(("read",), keys.READ))
        return Group(("read",), "Reading the log", fields, "Only where a warning asks.")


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


def _has_tables(value: Any) -> bool:
    return any(isinstance(item, dict) for item in (value if isinstance(value, list) else [value]))


def _new_name(table: str, what: str, example: str, usual: bool) -> Field:
    return Field((table, ""), "for use in a formula", example, "name", usual=usual, title=f"a new {what}, by name")


def _input(key: Key, item: Input | Choice) -> Field:
    if isinstance(item, Input):
        return Field(key, item.meaning, item.example, usual=item.omitted is None or bool(item.omitted), unit=item.unit)
    if item.is_fluid:
        return Field(key, item.meaning, item.default or item.options[0], "text", usual=item.default is None)
    return Field(key, item.meaning, item.default or "", "choice", each(item.options), usual=item.default is None)
