"""One field of the form: from the study's value to what is shown, and from what is entered to the study's keys."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from instruments.messages import InputError
from reduction.study.editing import Changes, Key, spelt
from reduction.study.section import BLANK

Entry = str | list[str]
# A `name` is none of the study's keys: it asks for a field of that name.
Sort = Literal["text", "value", "list", "choice", "flag", "several", "name"]
# With no space after it, a comma may be a decimal mark, and is left for the study to refuse.
_BETWEEN = re.compile(r"\s*;\s*|\s*,\s+")


@dataclass(frozen=True)
class Field:
    """One that is not `usual` is shown only if the study has it, or the user asks for it."""

    key: Key
    meaning: str = ""
    example: str = ""
    sort: Sort = "value"
    # What each is called, by its value.
    options: dict[str, str] = field(default_factory=dict)
    usual: bool = False
    unit: str = ""
    title: str = ""
    # Keys that go when it is given; and the key that goes when it is cleared, if that is more than its own.
    rivals: tuple[Key, ...] = ()
    clears: Key | None = None

    def shown(self, value: Any) -> Entry:
        """A value from the study."""
        items = [] if value is None or value == BLANK else value if isinstance(value, list) else [value]
        if self.sort == "several":
            return [str(item) for item in items]
        if isinstance(value, list) and (
            self.sort != "list" or not items or any(isinstance(x, list | dict) for x in items)
        ):
            return spelt(value)
        return ", ".join(item if isinstance(item, str) else spelt(item) for item in items)

    def changes(self, entry: Entry) -> Changes:
        """A mistake in the entry is written as it is, for the study's own checks to find."""
        chosen = entry if isinstance(entry, list) else [entry.strip()] * bool(entry.strip())
        if not chosen:
            return {self.clears or self.key: None}
        if self.sort in ("choice", "several") and not set(chosen) <= self.options.keys():
            raise InputError(f"{self.key[-1]}: must be one of those offered.")
        return {self.key: self._value(chosen)} | dict.fromkeys(self.rivals)

    def _value(self, chosen: list[str]) -> Any:
        if self.sort in ("text", "choice", "several"):
            return chosen if len(chosen) > 1 else chosen[0]
        whole = _as_toml(chosen[0])
        if self.sort == "list" and not isinstance(whole, list):
            return [_as_toml(part) for part in _BETWEEN.split(chosen[0].rstrip(",;"))]
        return whole


def each(names: Iterable[str]) -> dict[str, str]:
    """Options that are called by their values."""
    return {name: name for name in names}


def within(table: Key, fields: Iterable[Field], **settings: Mapping[str, Any]) -> list[Field]:
    """As fields of that table. `settings` change some of them, by their own keys."""
    return [replace(item, key=(*table, *item.key), **settings.get(str(item.key[0]), {})) for item in fields]


def _as_toml(text: str) -> Any:
    """A number, a list or a table, if it is written as one; else the text."""
    with suppress(ValueError, RecursionError):
        found = tomllib.loads(f"it = {text}")
        if len(found) == 1 and "#" not in text and isinstance(found["it"], int | float | str | list | dict):
            return found["it"]
    return text
