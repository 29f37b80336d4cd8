"""report.html, which opens offline, and the files beside it."""

import base64
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reduction.analysis.reduced import Reduced
from reduction.kinds.terms import Choice
from reduction.quantities.cache import version
from reduction.report import input_tables, latex, result_files, style, tables
from reduction.report.answer import answer_of
from reduction.report.cells import Table
from reduction.report.close_views import close_views
from reduction.report.gallery import MOST_LOGS, Exhibit, Gallery, file_name
from reduction.report.markup import templates
from reduction.report.methods_text import write_methods
from reduction.report.painters import paint
from reduction.report.workbook import workbook

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Picture:
    """A drawn figure, with its `source` as a data URL for the page."""

    exhibit: Exhibit
    source: str


def _view(reduced: Reduced) -> dict[str, Any]:
    """What the templates say about a study."""
    return answer_of(reduced) | {
        "tables": {table.name: table for table in tables.all_tables(reduced)},
        "correlations": list({c.correlation.name: c.correlation for c in reduced.comparisons}.values()),
        "exact": input_tables.taken_as_exact(reduced),
        "left_out": input_tables.left_out(reduced),
        "choices": _choices(reduced),
        "fluids": list(dict.fromkeys(_fluids(reduced))),
        "methods": write_methods(reduced),
        "logs": sum(bool(run.traces) for run in reduced.runs.values()),
        "close_views": lambda run: list(close_views(reduced, run)),
        "most_logs": MOST_LOGS,
        "hashes": result_files.input_files(reduced),
    }


def _choices(reduced: Reduced) -> dict[str, str]:
    stated = {}
    for key, item in reduced.study.kind.rig.items():
        made = list(dict.fromkeys(run.setup.choices.get(key, "") for run in reduced.study.runs))
        if isinstance(item, Choice) and (item.always_stated or made != [item.default]):
            stated[key] = " or ".join(made)
    return stated


def _fluids(reduced: Reduced) -> list[str]:
    kind, lines = reduced.study.kind, []
    for setup in (run.setup for run in reduced.study.runs if kind.study.properties):
        sources: dict[str, list[str]] = {}
        for name in kind.study.properties:
            sources.setdefault(setup.fluid.source_of(name), []).append(name.replace("_", " "))
        pressure = (
            f" at {setup.values.get('fluid.pressure', 101325) / 1000:g} kPa"
            if "expansion" in kind.study.properties
            else ""
        )
        lines.append(
            f"{setup.fluid.name}{pressure}; " + "; ".join(f"{', '.join(n)}: {source}" for source, n in sources.items())
        )
    return lines


def _data_url(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def pictures_of(
    exhibits: Mapping[str, Exhibit], meanwhile: Callable[[], object] = lambda: None
) -> tuple[list[Picture], dict[str, bytes]]:
    """For the page, and as files. `meanwhile` is done while other processes begin to draw."""
    painted = paint({name: exhibit.draw for name, exhibit in exhibits.items()}, meanwhile)
    files = {f"figures/{name}.{form}": content for name, forms in painted.items() for form, content in forms.items()}
    return [Picture(exhibit, _data_url(painted[name]["svg"])) for name, exhibit in exhibits.items()], files


def report_files(studies: Sequence[Reduced]) -> dict[str, bytes]:
    views = [_view(reduced) for reduced in studies]
    tabulated: dict[str, bytes] = {}
    pictures, figures = pictures_of(Gallery(studies).exhibits, lambda: tabulated.update(_tables(studies, views)))
    versions = {name: version(name) for name in ("heatrig", *result_files.LIBRARIES)}
    page = templates().get_template("report.html").render(views=views, pictures=pictures, versions=versions)
    return figures | {"report.html": page.encode(errors="replace")} | tabulated


def _tables(studies: Sequence[Reduced], views: Sequence[dict[str, Any]]) -> dict[str, bytes]:
    _log.info("Writing the tables")
    sheets: dict[str, Table] = {}
    for reduced, view in zip(studies, views, strict=True):
        for name, table in (view["tables"] | {"points": tables.points_table(reduced, list(reduced.outputs))}).items():
            sheets[file_name((f"{reduced.study.name}-" if len(studies) > 1 else "") + name, sheets)] = table
    texts = {name: text.encode(errors="replace") for name, text in _for_papers(views).items()}
    return texts | {"tables/tables.xlsx": workbook(sheets)}


def _for_papers(views: Sequence[dict[str, Any]]) -> dict[str, str]:
    pieces: dict[str, str] = {}
    parts: dict[str, list[str]] = {}
    for view in views:
        prefix = f"{view['study'].name}-" if len(views) > 1 else ""
        made = {"methods": latex.methods(view["methods"])} | {
            name: latex.table(table) for name, table in view["tables"].items()
        }
        for name, content in made.items():
            pieces[file_name(prefix + name, pieces)] = content
        parts.setdefault(view["study"].title, []).extend(made.values())
    references = list(dict.fromkeys(reference for view in views for reference in view["methods"].references))
    whole = {"tables/all.tex": latex.document(parts, references), "tables/references.bib": latex.bibtex(references)}
    return {f"tables/{name}.tex": content for name, content in pieces.items()} | whole


def notebook_view(studies: Sequence[Reduced]) -> str:
    gallery = Gallery(studies)
    first = [name for name, exhibit in gallery.exhibits.items() if exhibit.section in ("overlay", "fit")][:2]
    sources = [
        (gallery.exhibits[name].caption, _data_url(style.render(gallery[name], ("svg",))["svg"])) for name in first
    ]
    return templates().get_template("notebook.html").render(views=list(map(_view, studies)), sources=sources)
