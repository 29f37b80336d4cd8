"""Changing keys of a study's text, and nothing else in it.

tomlkit writes the values. The lines are placed here, because tomlkit drops a comment with its key, and adds a key
below the comments that introduce the next table.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

import tomlkit

from instruments.messages import InputError
from reduction.study.load import STRINGS_AND_COMMENTS, parse_toml

# Like ("runs", 0, "method", "windows").
Key = tuple[str | int, ...]
# None removes a key.
Changes = Mapping[Key, Any]
_WIDEST = 100  # letters, in a list on one line


@dataclass(frozen=True)
class _Statement:
    """A table's heading, or a key with its value. It ends before any comment on its line."""

    table: Key
    key: Key
    start: int
    end: int
    # Where its value begins; None for a heading.
    value: int | None


def edited(source: str, changes: Changes) -> str:
    """Raises `InputError` if the text is not TOML, or would not then say just what was asked."""
    for key, value in changes.items():
        document = parse_toml(source)
        if value is None and value_at(document, key) is None:
            continue
        wanted = _changed(document, key, value)
        source = _edit(source if source.endswith("\n") else f"{source}\n", key, value)
        if not _says(source, wanted):
            raise InputError(f"{label(key)}: cannot be changed here, as the file is laid out. Change it in an editor.")
    return source


def repeated(source: str, table: Key, copies: int) -> str:
    """With one of an array's tables written out several times in a row."""
    own = [statement for statement in _statements(source) if _under(statement.key, table)]
    if not own or own[0].key != table or len(table) < 2:
        raise InputError(f"{label(table)}: must be headed [[{table[0]}]] for this. Change it in an editor.")
    end = _end_of_line(source, own[-1].end)
    copy = "".join(f"\n{source[statement.start : statement.end]}" for statement in own)
    return source[:end] + f"\n{copy}" * (copies - 1) + source[end:]


def value_at(document: Any, key: Key) -> Any:
    """None if it is absent."""
    for part in key:
        if isinstance(document, dict) and isinstance(part, str):
            document = document.get(part)
        else:
            is_there = isinstance(document, list) and isinstance(part, int) and part < len(document)
            document = document[part] if is_there else None
    return document


def tables_of(document: Any, name: str) -> list[Key]:
    """Those of an array, such as the runs. One alone may be written as a plain table."""
    found = value_at(document, (name,))
    return [(name, i) for i in range(len(found))] if isinstance(found, list) else [(name,)] * isinstance(found, dict)


def label(key: Key) -> str:
    """As messages name it, like `runs[1].method.windows`."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")


def spelt(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_dotted((name,))} = {spelt(item)}" for name, item in value.items()) + " }"
    return f"[{', '.join(map(spelt, value))}]" if isinstance(value, list) else tomlkit.item(value).as_string()


def _says(source: str, wanted: dict[str, Any]) -> bool:
    try:
        return _without_empty(tomllib.loads(source)) == _without_empty(wanted)
    except ValueError:
        return False


def _without_empty(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: kept for name, item in value.items() if (kept := _without_empty(item)) != {}}
    return [*map(_without_empty, value)] or {} if isinstance(value, list) else repr(value)


def _changed(whole: Any, key: Key, value: Any) -> Any:
    if not key:
        return value
    first, inner = key[0], _changed(value_at(whole, key[:1]), key[1:], value)
    if isinstance(first, int):
        items = whole if isinstance(whole, list) else []
        return [*items[:first], *([] if inner is None else [inner]), *items[first + 1 :]]
    table = (deepcopy(whole) if isinstance(whole, dict) else {}) | {first: inner}
    return {name: item for name, item in table.items() if item is not None}


def _edit(source: str, key: Key, value: Any) -> str:
    statements = list(_statements(source))
    holder = next((each for each in statements if each.value is not None and _under(key, each.key)), None)
    if holder:
        old = tomllib.loads(f"it = {source[holder.value : holder.end]}")["it"]
        new = _changed(old, key[len(holder.key) :], value)
        return _removed(source, holder) if new is None or new == {} else _replaced(source, holder, old, new)
    for statement in reversed([each for each in statements if _under(each.key, key)]):
        source = _removed(source, statement)
    return source if value is None else _inserted(source, key, value)


def _replaced(source: str, statement: _Statement, old: Any, new: Any) -> str:
    was = source[statement.value : statement.end]
    now = (
        _relisted(was, old, new)
        if _comments(was) and isinstance(old, list) and isinstance(new, list)
        else _laid_out(new)
    )
    lost = Counter(_comments(was)) - Counter(_comments(now))
    above = "".join(f"{comment}\n" for comment in lost.elements())
    return source[: statement.start] + above + source[statement.start : statement.value] + now + source[statement.end :]


def _relisted(written: str, old: list[Any], new: list[Any]) -> str:
    """Entry by entry, so that each comment stays beside its own."""
    array: Any = tomlkit.value(written)
    steps = SequenceMatcher(None, [*map(spelt, old)], [*map(spelt, new)]).get_opcodes()
    for _, start, stop, first, last in reversed([step for step in steps if step[0] != "equal"]):
        for place, entry in enumerate(new[first:last], start):
            if place < stop:
                array[place] = tomlkit.value(spelt(entry))
            else:
                array.insert(place, tomlkit.value(spelt(entry)))
        for place in reversed(range(start + last - first, stop)):
            del array[place]
    return array.as_string()


def _removed(source: str, statement: _Statement) -> str:
    end = _end_of_line(source, statement.end)
    comments = "".join(f"{comment}\n" for comment in _comments(source[statement.start : end]))
    return source[: source.rfind("\n", 0, statement.start) + 1] + comments + source[end + 1 :]


def _inserted(source: str, key: Key, value: Any) -> str:
    statements = list(_statements(source))
    headed = [each.key for each in statements if each.value is None and _under(key, each.key)]
    table: Key = max(headed, key=len, default=())
    neighbours = [each for each in statements if each.table == table]
    rest = key[len(table) :]
    kin = [each for each in neighbours if _under(each.key, (*table, rest[0]))]
    if not table and len(key) > 1 and not kin:
        return _with_table(source, statements, key, value)
    if table == ("sensors",) and len(rest) > 1 and not kin:
        rest, value = rest[:1], _changed({}, rest[1:], value)
    line = f"{_dotted(rest)} = {_laid_out(value)}\n"
    at = _end_of_line(source, (kin or neighbours)[-1].end) + 1 if neighbours else 0
    return source[:at] + line + source[at:]


def _with_table(source: str, statements: list[_Statement], key: Key, value: Any) -> str:
    """A new one of an array goes after the last of those, and any other table before the runs."""
    is_listed = isinstance(key[1], int)
    heading = f"[[{key[0]}]]" if is_listed else f"[{key[0]}]"
    earlier = [each for each in statements if each.key[0] == key[0]] if is_listed else []
    runs = next((i for i, each in enumerate(statements) if each.key[0] == "runs" and each.value is None), None)
    earlier = earlier or (statements if is_listed else statements[:runs])
    at = _end_of_line(source, earlier[-1].end) + 1 if earlier else 0
    return _inserted(f"{source[:at]}\n{heading}\n{source[at:]}", key, value)


def _laid_out(value: Any) -> str:
    if isinstance(value, list) and len(spelt(value)) > _WIDEST:
        return "[\n" + "".join(f"    {spelt(entry)},\n" for entry in value) + "]"
    return spelt(value)


def _statements(source: str) -> Iterator[_Statement]:
    bare = STRINGS_AND_COMMENTS.sub(lambda found: (" " if found[0][0] == "#" else "x") * len(found[0]), source)
    table: Key = ()
    lengths: Counter[Key] = Counter()
    for start, end in _lines_of(bare):
        if bare[start] == "[":
            names = _names(source[start:end].strip("[]"))
            table = ()
            for depth, name in enumerate(names, 1):
                table += (name,)
                lengths[table] += bare[start + 1] == "[" and depth == len(names)
                table += (lengths[table] - 1,) if lengths[table] else ()
            yield _Statement(table, table, start, end, None)
        else:
            equals = bare.index("=", start)
            value = end - len(bare[equals + 1 : end].lstrip())
            yield _Statement(table, (*table, *_names(source[start:equals])), start, end, value)


def _lines_of(bare: str) -> Iterator[tuple[int, int]]:
    """Of text with no strings or comments. A line goes on while a bracket is open."""
    depth = start = 0
    for mark in re.finditer(r"[\[\]{}\n]|\Z", bare):
        depth += (mark[0] in ("[", "{")) - (mark[0] in ("]", "}"))
        if not depth and not mark[0].strip():
            line = bare[start : mark.start()]
            if line.strip():
                yield mark.start() - len(line.lstrip()), start + len(line.rstrip())
            start = mark.end()


def _names(dotted: str) -> list[str]:
    names, nested = [], tomllib.loads(f"{dotted} = 0")
    while nested:
        ((name, nested),) = nested.items()
        names.append(name)
    return names


def _dotted(key: Key) -> str:
    return ".".join(tomlkit.key(str(part)).as_string() for part in key)


def _under(key: Key, table: Key) -> bool:
    return key[: len(table)] == table


def _comments(text: str) -> list[str]:
    return [found for found in STRINGS_AND_COMMENTS.findall(text) if found[0] == "#"]


def _end_of_line(source: str, at: int) -> int:
    return f"{source}\n".index("\n", at)
