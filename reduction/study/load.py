"""Reading a study file. Every mistake in it is reported at once."""

import hashlib
import math
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from instruments.logs.decoding import looks_like_text, to_utf8
from instruments.messages import InputError
from reduction import kinds
from reduction.kinds.kind import Kind, kind_named
from reduction.kinds.terms import Choice
from reduction.study import analysis_tables
from reduction.study.linked_sensors import Uses
from reduction.study.pasted import as_meant, unquoted
from reduction.study.run_tables import read_options, read_setup, rig_inputs
from reduction.study.section import Lack, Section, one_of, several, text, whole, yes_or_no
from reduction.study.study import FORMAT, Companion, Run, Setup, Study
from reduction.study.written import exact

MAX_DRAWS = 10_000_000
_MAX_BYTES = 4 * 2**20
_MAX_DEPTH = 32
# Strings of TOML's four sorts, and comments. One that is not closed runs to the end, so that none is tried twice.
STRINGS_AND_COMMENTS = re.compile(
    r'"{3}(?s:(?:[^\\]|\\.)*?)(?:"{3}|\Z)|"(?:[^"\\\n]|\\.)*+"?' + r"|'{3}(?s:.*?)(?:'{3}|\Z)|'[^'\n]*'?|#.*"
)
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{_MAX_DEPTH}}}")


class StudyError(InputError):
    """`runs` are those that could be made out in spite of the mistakes, so that their logs can be checked too."""

    runs: tuple[Run, ...] = ()


def load_study(path: Path, raw: bytes | None = None) -> Study:
    """`raw` stands for the file's contents, which may have changed since they were read."""
    try:
        raw = read_bytes(path) if raw is None else raw
        source = text_of(raw)
        problems: list[str] = []
        study = _interpret(Section(problems, ("", parse_toml(source))), path, source, hashlib.sha256(raw).hexdigest())
    except InputError as error:
        raise StudyError(*(f"{path}: {problem}" for problem in error.problems)) from None
    if problems:
        mistakes = StudyError(*(f"{path}: {problem}" for problem in dict.fromkeys(problems)))
        mistakes.runs = study.runs
        raise mistakes
    return study


def text_of(raw: bytes) -> str:
    return as_meant(to_utf8(raw)[0].decode())


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("is a folder. Name the study file in it.")
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("there is no such file. `heatrig init` writes a study to start from.") from None
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}.") from None
    if len(raw) > _MAX_BYTES or not looks_like_text(raw[:4096]):
        raise InputError("is not a study file. Name the .toml file; `heatrig init LOG` writes one for a log.")
    return raw


def parse_toml(source: str) -> dict[str, Any]:
    # The time that tomllib takes grows with the square of a key's depth.
    if _DEEP_KEY.search(STRINGS_AND_COMMENTS.sub("", source)):
        raise InputError(f"has a key of over {_MAX_DEPTH} dotted parts, so it is not a study.")
    try:
        return tomllib.loads(source)
    except RecursionError:
        raise InputError("is nested too deeply to be a study.") from None
    except ValueError as error:
        at = re.search(r"line (\d+)", str(error))
        line = source.split("\n")[int(at[1]) - 1].strip()[:100] if at else ""
        curly = re.search("[“”‘’]", line)
        cure = "Use straight quotes." if curly else 'Text and quantities need quotes, like length = "100 mm".'
        raise InputError(f"is not valid TOML: {error}{f', in `{line}`' if line else ''}. {cure}") from None


def _interpret(top: Section, path: Path, source: str, sha256: str) -> Study:
    version = top.get("format", whole(1, 10**6)) or FORMAT
    if version > FORMAT:
        raise InputError(f"format: {version} is from a later heatrig; this one reads up to {FORMAT}. Upgrade heatrig.")
    title = top.get("title", lambda written: written and text(written)) or path.stem
    name = top.require("kind", one_of(kinds.NAMES), f"Choose from: {', '.join(kinds.NAMES)}.")
    if name is None:
        top.refuse_others(_TABLES)
        raise InputError(*top.problems)

    formulas_section, correlation_sections = top.section("formulas"), top.sections("correlations")
    formulas = analysis_tables.read_formulas(formulas_section)
    run_sections = top.sections("runs")
    rig_keys, sensor_keys = (_keys(top, run_sections, table) for table in ("rig", "sensors"))
    own_laws = analysis_tables.formulas_ahead({"formula": section.raw("formula")} for section in correlation_sections)
    of_results = [*formulas.values(), *own_laws]
    sensors = (entry for table in _tables(top, run_sections, "sensors") for entry in table.values())
    used = Uses.of([*of_results, *analysis_tables.formulas_ahead(sensors)])
    # The first release allowed a key that the kind did not know only where a formula used it.
    own_sensors = set(sensor_keys) - kind_named(name).sensors.keys()
    own_inputs = Uses.of(of_results).names.intersection(rig_keys)
    kind = kind_named(name, frozenset({*formulas_section, *own_sensors, *own_inputs}))
    for unknown in sorted(used.profiled.difference(sensor_keys)):
        top.complain("formulas", f"gradient() and at() need a sensor, and '{unknown}' is none.")
    of_tables = [list(_read_runs(top, section, kind, used, path.parent)) for section in run_sections]
    runs = _named(replace(run, table=place) for place, found in enumerate(of_tables) for run in found)
    base = _read_base(top, kind, used, must_be_whole=not run_sections)

    inputs = [key for key in rig_keys if not isinstance(kind.rig.get(key), Choice)]
    outputs = _outputs(kind, sensor_keys, [base, *(run.setup for run in runs)])
    derived = [*(f"{key}_rate" for key in sensor_keys), *_powers(kind, sensor_keys)]
    analysis_tables.check_formulas(
        formulas_section, formulas, dict.fromkeys([*inputs, *sensor_keys, *derived, *outputs])
    )
    outputs += formulas_section
    fits = tuple(analysis_tables.read_fits(top.sections("fits"), [*outputs, *inputs], [*rig_keys, *rig_inputs(kind)]))
    known = [*outputs, *inputs, *sensor_keys, *derived]
    correlations = tuple(analysis_tables.read_correlations(correlation_sections, outputs, known))
    plots = tuple(analysis_tables.read_plots(top.sections("plots"), [*outputs, *inputs, *sensor_keys], rig_keys))
    uncertainty = top.section("uncertainty")
    draws = uncertainty.get("monte_carlo", whole(1000, MAX_DRAWS)) or 0
    seed = uncertainty.get("seed", whole(0, 2**32)) or 0
    uncertainty.refuse_others()
    top.refuse_others(_TABLES)
    return Study(
        path=path,
        name=path.stem,
        title=title,
        text=source,
        sha256=sha256,
        kind=kind,
        setup=base,
        runs=runs,
        formulas=formulas,
        fits=fits,
        correlations=correlations,
        plots=plots,
        draws=draws,
        seed=seed,
    )


_TABLES = (
    "rig",
    "fluid",
    "sensors",
    "method",
    "read",
    "runs",
    "fits",
    "plots",
    "formulas",
    "correlations",
    "uncertainty",
    "acquire",
    "simulate",
)


def _read_base(top: Section, kind: Kind, used: Uses, must_be_whole: bool) -> Setup | None:
    """The setup with no overrides. It may lack what every run supplies."""
    before = len(top.problems)
    setup = read_setup(top, None, kind, used)
    if must_be_whole or len(top.problems) == before:
        return setup
    top.problems[before:] = [problem for problem in top.problems[before:] if not isinstance(problem, Lack)]
    return None


def _tables(top: Section, runs: list[Section], name: str) -> list[dict[str, Any]]:
    return [table for owner in (top, *runs) if isinstance(table := owner.raw(name), dict)]


def _keys(top: Section, runs: list[Section], name: str) -> list[str]:
    return list(dict.fromkeys(key for table in _tables(top, runs, name) for key in table))


def _powers(kind: Kind, sensors: Collection[str]) -> list[str]:
    return [f"{p}power" for p in kind.heaters if f"{p}voltage" in sensors and kind.sensors]


def _outputs(kind: Kind, sensors: list[str], setups: list[Setup | None]) -> list[str]:
    most = max((len(sensor.positions) for setup in setups if setup for sensor in setup.sensors.values()), default=0)
    numbered = [name.replace("#", str(i)) for name in kind.outputs if "#" in name for i in range(1, most + 1)]
    return [*(name for name in kind.outputs if "#" not in name), *numbered] if kind.outputs else list(sensors)


def _read_runs(top: Section, section: Section, kind: Kind, used: Uses, folder: Path) -> Iterator[Run]:
    setup = read_setup(top, section, kind, used)
    name, group = section.get("name", text), section.get("group", text)
    exclude = section.get("exclude", several(whole(1, 10**9))) or ()
    readings = section.get("readings", _typed_table)
    if "log" in section and "readings" in section:
        section.complain("readings", "takes the place of `log`. Give only one of them.")
    elif not ("log" in section or "readings" in section or setup.acquisition):
        section.complain("log", 'is missing. Name the log, like log = "plate.csv", or type its `readings`.')
    written = section.get("log", several(text)) or ()
    calibration = section.get("calibration", yes_or_no) or False
    if calibration and (not kind.analysis.unexplained_heat or "loss_conductance" in setup.quantities):
        section.complain(
            "calibration", "finds rig.loss_conductance, so the kind must take one and the study must not give it."
        )
    companions = _read_companions(section, setup, folder)
    section.refuse_others()
    matches = [match for pattern in written for match in _matches(folder, pattern)]
    files = [tuple(matches)] if isinstance(section.raw("log"), list) and matches else [(match,) for match in matches]
    if exclude and len(files) > 1:
        section.complain("exclude", "needs a run with one log: point numbers differ from log to log.")
    table = {key: section.raw(key) for key in section}
    if "log" not in section:
        title = name or ("readings" if readings else "log")
        yield Run(title, (), setup, group, exclude, calibration, table, companions, readings)
    for logs in files:
        title = name if name and len(files) == 1 else " ".join(filter(None, [name, logs[0].stem]))
        yield Run(title, logs, setup, group, exclude, calibration, table, companions)


def _typed_table(written: Any) -> str:
    if not isinstance(written, str) or not written.strip():
        raise InputError("must be a table between triple quotes: a line of headings, and a line for each test.")
    return written


def _read_companions(run: Section, setup: Setup, folder: Path) -> tuple[Companion, ...]:
    tables = run.get("with", several(lambda entry: entry if isinstance(entry, dict) else {"log": text(entry)})) or ()
    if tables and "log" not in run and "readings" not in run:
        run.complain("with", "joins logs to the run's own, so the run needs a `log`.")
    companions = []
    for number, table in enumerate(tables, 1):
        section = Section(run.problems, (f"{run.path('with')}[{number}]", table))
        patterns = section.require("log", several(text), 'Name it, like log = "supply.csv".') or ()
        ahead = section.get("clock_ahead", exact("s", -math.inf)) or 0.0
        # Another program has a layout of its own, but the lab writes its dates one way.
        reading = read_options(section.section("read"), setup.sensors)
        reading = replace(reading, date_order=reading.date_order or setup.reading.date_order)
        section.refuse_others()
        companions.append(Companion(tuple(log for p in patterns for log in _matches(folder, p)), reading, ahead))
    return tuple(companions)


def _matches(folder: Path, pattern: str) -> list[Path]:
    """A pattern that matches nothing is returned as it is, and reported with the logs that cannot be read."""
    pattern = unquoted(pattern).replace("\\", "/")
    path, parts = folder / pattern, Path(pattern).parts
    wild = next((i for i, part in enumerate(parts) if re.search(r"[*?\[]", part)), None)
    try:
        if wild is None or path.exists():
            return [path]
        found = folder.joinpath(*parts[:wild]).glob("/".join(parts[wild:]))
        # Not the DAQ970A's settings, nor the hidden and lock files that systems and spreadsheets leave.
        logs = [p for p in found if p.is_file() and p.name != "config.csv" and not p.name.startswith((".", "~$"))]
    except (OSError, ValueError):
        return [path]
    return sorted(logs, key=Path.as_posix) or [path]


def _named(runs: Iterator[Run]) -> tuple[Run, ...]:
    """With a name for each that no other has."""
    listed = list(runs)
    sharing = Counter(run.name for run in listed)
    taken = {name for name, number in sharing.items() if number == 1}
    used: Counter[str] = Counter()
    for i, run in enumerate(listed):
        name = run.name
        while sharing[run.name] > 1 and name in taken:
            used[run.name] += 1
            name = f"{run.name}-{used[run.name] + 1}"
        taken.add(name)
        listed[i] = replace(run, name=name)
    return tuple(listed)
