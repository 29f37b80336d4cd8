"""Which of a table's columns of numbers are not readings: they count the scans, or tell the time or a part of it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from instruments.arrays import Floats
from instruments.logs.cells import is_unit
from instruments.logs.table import Table

DAY = 86400.0
TIME_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY}
_SPELLINGS = {
    "ns": "ns|nanos(econds?)?",
    "us": "[uµμ]s(ec)?|micros(econds?)?",
    "ms": "ms(ec)?|millis(econds?)?|毫秒",
    "s": "s|se[ck]s?|seconds?|sekunden?|secondes|seg(undos)?|秒|초|с",
    "min": "mins?|minut(es?|en|os)|分钟?|분|мин",
    "h": "h|hrs?|hours?|std|stunden?|heures|horas|小时",
    "d": "d|days?|tage",
}
_PARTS = {
    "year": "y(ea)?r|yy(yy)?|jahr|年|년",
    "month": "mo(n|nth)?|monat|月|월",
    "day": "dd|day( of (the )?(year|month))?|doy|tag|日|일",
    "hour": f"hh|時|时|시|{_SPELLINGS['h']}",
    "minute": f"mi|mm|{_SPELLINGS['min']}",
    "second": f"ss|{_SPELLINGS['s']}",
}
_OF_CLOCK = {"hour", "minute", "second"}
_GREATEST = {"month": 12, "day": 366, "hour": 24, "minute": 59, "second": 61}
_TIME_WORD = re.compile(
    r"(?<![a-z])(time( ?stamp)?|date ?(time)?|elapsed|runtime|uptime|epoch|unix ?time|zeit|uhrzeit|datum|temps"
    r"|tiempo|tempo|tijd|czas|x value|время)(?![a-z])|时间|時間|時刻|日時|日期|日付|시간|시각|날짜|일시|경과"
)
_PLAIN_TIME = re.compile(
    rf"[#\d ]*((rel(ative)?\.?|abs(olute)?|total|run|test|scan|sample|log|system|unix) ?)?({_TIME_WORD.pattern}) ?"
    rf"(time|elapsed|since.*|from.*)? ?({'|'.join(_SPELLINGS.values())})?|millis|micros"
)
_RESTARTS = 5
_PACED_ROWS = 2000
_COUNTER = re.compile(
    r"(scan|sweep|record|sample|reading|row)( ?(#|no\.?|nr\.?|number|index))?|index|n[or]\.?|number|#"
    r"|扫描|序号|番号|스캔|번호|unnamed: 0"
)
_FRACTIONS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}
_FIRST_SERIAL_DAY = 20_000  # 1954, as a spreadsheet counts
_ENOUGH_ROWS = 10  # for their even steps alone to show that a column is a clock


@dataclass
class Roles:
    """Each is the position of a column. `parts` are by name, from `year` to `second`."""

    counters: list[int] = field(default_factory=list)
    timers: list[int] = field(default_factory=list)
    parts: dict[str, int] = field(default_factory=dict)
    # Those that carry on the stamps before them with a fraction of a second, and the seconds in one of their unit.
    fractions: dict[int, float] = field(default_factory=dict)

    @property
    def of_time(self) -> set[int]:
        """All but the counters."""
        return {*self.timers, *self.parts.values(), *self.fractions}


def words_of(heading: str) -> str:
    """In lower case, with spaces for whatever parts them."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[_()\[\]/,]", " ", heading).lstrip("% ").lower().split())


def unit_among(words: str) -> str | None:
    """The unit of time that they end in, as a key of `TIME_UNITS`."""
    last = re.sub(r"(?<=\d)(?=[mμ]?s$)", " ", words).lstrip("# ").split()[-1:]
    return next((unit for unit, spelt in _SPELLINGS.items() if last and re.fullmatch(spelt, last[0])), None)


def unit_of(table: Table, j: int) -> str | None:
    """A column's unit of time: in its line of units, in brackets, or at the end of its heading."""
    column = table.columns[j]
    bracketed = re.search(r"[(\[]([^()\[\]]*)[)\]]", column.heading)
    spellings = (column.unit, column.heading, bracketed[1] if bracketed else "")
    return next(filter(None, (unit_among(words_of(spelt)) for spelt in spellings)), None)


def rises(values: Floats) -> bool:
    """As a clock does, though it may start again now and then."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.any(steps > 0) and np.mean(steps < 0) <= 0.1)


def _is_even(values: Floats) -> bool:
    """Whether a column goes up in steps as a clock does, and not as a warming specimen does."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 0.15 * np.median(steps)) > 0.7)


def find_roles(table: Table, claimed: Collection[int] = ()) -> Roles:
    """A column that is `claimed` as a channel is taken for a time only if its heading says so and it rises."""
    words = {j: words_of(table.columns[j].heading) for j in table.numbers}
    roles = Roles(parts=_parts(table, words))
    for j, values in table.numbers.items():
        if j in roles.parts.values():
            continue
        if (j - 1 in table.stamps or j - 1 == roles.parts.get("second")) and (scale := _fraction(table, j, words[j])):
            roles.fractions[j] = scale
        elif _has_another_unit(table, j):
            continue
        elif _counts_scans(words[j], values, table):
            roles.counters.append(j)
        elif _is_called_time(words[j]):
            # A residence time or a time constant is a reading. It does not rise, or is not the only time.
            only = not (table.stamps or roles.timers or roles.parts or j in claimed)
            roles.timers += [j] if only or rises(values) or _may_be_dates(values) else []
        elif j not in claimed and _runs_like_time(j, words[j], table):
            roles.timers.append(j)
    roles.timers = _without_durations(table, roles.timers, words)
    return roles


def _has_another_unit(table: Table, j: int) -> bool:
    """`Temps (°C)` is no French time."""
    bracketed = re.search(r"[(\[]([^()\[\]]*)[)\]]$", table.columns[j].heading)
    unit = table.columns[j].unit or (bracketed[1] if bracketed else "")
    return is_unit(unit) and "/" not in unit and unit not in ("m", "S") and not unit_of(table, j)


def _without_durations(table: Table, timers: list[int], words: dict[int, str]) -> list[int]:
    """Beside a plainer time, one like `Heater on time` is a reading, unless it keeps the same pace."""
    doubtful = [j for j in timers if not _PLAIN_TIME.fullmatch(words[j])]
    plain = [j for j in timers if j not in doubtful]
    paces = [_pace(stamps.clock) for stamps in table.stamps.values() if stamps.has_clock]

    def is_reading(j: int) -> bool:
        # Further off, it may be the time of a table that stands beside this one.
        beside = [k for k in plain if all(between in timers for between in range(min(j, k), max(j, k)))]
        known = [pace for pace in paces + [p for k in beside for p in _paces(table, k)] if pace > 0]
        own = _paces(table, j)
        return bool(known) and own[0] > 0 and not any(0.7 < ours / pace < 1.4 for ours in own for pace in known)

    return [j for j in timers if j not in doubtful or not is_reading(j)]


def _pace(values: Floats) -> float:
    """The mean step from row to row, without those that go back."""
    steps = np.diff(values[np.isfinite(values)][:_PACED_ROWS])
    return float(steps[steps >= 0].mean()) if np.any(steps > 0) else 0.0


def _paces(table: Table, j: int) -> list[float]:
    """In seconds, for each unit that the column may be in."""
    unit = unit_of(table, j)
    possible = TIME_UNITS if _is_called_time(words_of(table.columns[j].heading)) else ["s"]
    return [_pace(table.numbers[j]) * TIME_UNITS[name] for name in ([unit] if unit else possible)]


def _is_called_time(words: str) -> bool:
    return bool(_TIME_WORD.search(words) or re.fullmatch(r"\d+ ?time sec|\d+ seconds", words))


def _may_be_dates(values: Floats) -> bool:
    """Or is empty, or stands still: a reading does none of these."""
    known = values[np.isfinite(values)]
    if not known.any():
        return True
    return bool(known.min() > _FIRST_SERIAL_DAY and np.all(np.diff(known) >= 0))


def is_called_counter(heading: str) -> bool:
    """Like `Scan #` or `Record`."""
    words = words_of(heading)
    return bool(_COUNTER.fullmatch(words.removeprefix("# ") or words))


def _counts_scans(words: str, values: Floats, table: Table) -> bool:
    unnamed = not words and (bool(table.stamps) or any(column.heading for column in table.columns.values()))
    if not (unnamed or is_called_counter(words)):
        return False
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if np.any(known % 1):
        return False
    if unnamed:  # one that keeps starting again numbers the sensors
        return bool(len(steps) and np.median(steps) == 1 and np.count_nonzero(steps < 0) <= _RESTARTS)
    return not len(steps) or bool(np.mean(steps > 0) > 0.5)


def _runs_like_time(j: int, words: str, table: Table) -> bool:
    column, values = table.columns[j], table.numbers[j]
    bare, unit, is_first = words.lstrip("# "), unit_of(table, j), j == min([*table.numbers, *table.stamps])
    if not words and not unit:
        return is_first and not table.stamps and rises(values) and _is_even(values)
    if re.match(r"t(?![a-z])", bare):  # t is time, T a temperature
        if unit:
            return rises(values)
        is_small_t = column.heading.lstrip("#% ").startswith("t")
        has_other_unit = bool(column.unit or re.search(r"[(\[/°]", column.heading))
        if has_other_unit or not is_small_t or not rises(values):
            return False
        return bare == "t" or (len(values) >= _ENOUGH_ROWS and _is_even(values))
    named_by_unit = len(bare) > 2 and len(bare.split()) == 1 and bare != "min" and unit_among(bare)
    has_unit_of_time = (is_first or not words) and not table.stamps and unit_among(words_of(column.unit))
    return bool(named_by_unit or has_unit_of_time) and rises(values)


def _fraction(table: Table, j: int, words: str) -> float | None:
    unit = "s" if re.match("frac", words) else unit_among(words)
    scale = _FRACTIONS.get(unit or "") if unit != "s" or words.startswith("frac") else None
    if not scale:
        return None
    whole = j - 1 not in table.stamps or not np.any(table.stamps[j - 1].clock % 1 > 0)
    return scale if whole and not np.any(table.numbers[j] * scale >= 1) else None


def _parts(table: Table, words: dict[int, str]) -> dict[str, int]:
    """Whole numbers that are a date or a time between them, known by their names or else by a year and what follows."""
    parts = _named_parts(table, words) if any(words.values()) or table.stamps else _parts_after_a_year(table)
    in_order = [name for name in _PARTS if name in parts]
    fitting = {name for name in in_order if _fits(name, table.numbers[parts[name]], name != in_order[0])}
    has_date = any(stamps.has_date for stamps in table.stamps.values())
    has_clock = any(stamps.has_clock for stamps in table.stamps.values())
    of_clock = _OF_CLOCK & parts.keys()
    is_date = {"year", "month", "day"} <= fitting and not has_date
    is_clock = "minute" in of_clock and len(of_clock) > 1 and of_clock <= fitting and not has_clock
    wanted = fitting - _OF_CLOCK if has_clock else fitting
    return {name: parts[name] for name in in_order if name in wanted} if is_date or is_clock else {}


def _named_parts(table: Table, words: dict[int, str]) -> dict[str, int]:
    parts: dict[str, int] = {}
    for j, spelt in words.items():
        spelt = spelt.lstrip("# ") or words_of(table.columns[j].unit)
        name = "month" if spelt == "mm" and "hour" not in parts else None
        name = name or next((name for name, pattern in _PARTS.items() if re.fullmatch(pattern, spelt)), None)
        if name:
            parts.setdefault(name, j)
    return parts


def _parts_after_a_year(table: Table) -> dict[str, int]:
    """As MATLAB's `clock` gives them. They must reach the minute."""
    year = next((j for j, values in table.numbers.items() if np.all((values > 1980) & (values < 2100))), None)
    following = enumerate(_PARTS, year) if year is not None else ()
    parts = {name: j for j, name in following if j in table.numbers and _fits(name, table.numbers[j], True)}
    return parts if len(parts) >= 5 and "minute" in parts else {}


def _fits(part: str, values: Floats, is_bounded: bool) -> bool:
    known = values[np.isfinite(values)]
    whole = part == "second" or not np.any(known % 1)
    within = not is_bounded or part == "year" or np.mean(known > _GREATEST[part]) < 0.1
    return bool(len(known) and whole and known.min() >= 0 and within)
