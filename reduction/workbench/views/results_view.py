"""The fit, the points, the budget and the warnings."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
from bokeh import models
from markupsafe import escape

from instruments.messages import Notice
from reduction.analysis.notices import ROUTINE
from reduction.analysis.reduced import Reduced
from reduction.report import series, symbols
from reduction.report.answer import answer_of, main_quantity, shares
from reduction.workbench import points
from reduction.workbench.views import fit_chart, widgets

_OF_THE_LOG = ("left", "right", "middle", "near_left", "near_right", "tag")
_MOST_WARNINGS, _MOST_SHARES = 60, 4
_MOST_LETTERS = 26  # in a column of the table


class ResultsView:
    """Its callers are told of a point by its run and its number."""

    def __init__(
        self, toggle: Callable[[str, int], None], picked: Callable[[str], None], heed: Callable[[Notice], None]
    ) -> None:
        self._toggle, self._picked, self._heed = toggle, picked, heed
        self._reduced: Reduced | None = None
        self._pictures: dict[str, points.Picture] = {}
        self._notices: Sequence[Notice] = ()
        self._words: dict[str, Any] = {}
        self._editions = count()
        self._columns: list[dict[str, Any]] = []
        self._run: str | None = None
        self._size, self._drawn = 1.0, ""
        self.source = models.ColumnDataSource(_no_points(), name="points")
        self.source.selected.on_change("indices", self._on_selection)
        self._fit = fit_chart.FitChart(self.source, lambda row: toggle(*self._point(row)))
        self._picture = widgets.styled(models.Select, sizing_mode="stretch_width", name="picture")
        self._picture.on_change("value", self._on_picture)
        rows = {
            "index_position": None,
            "row_height": 24,
            "reorderable": False,
            "sortable": False,
            "autosize_mode": "none",
        }
        self._table = widgets.styled(
            models.DataTable, source=self.source, sizing_mode="stretch_both", name="table", **rows
        )
        self._exclude = widgets.button("", self._toggle_selected, visible=False, name="exclude")
        self._warnings = widgets.styled(
            models.RadioButtonGroup, orientation="vertical", sizing_mode="stretch_width", name="warnings"
        )
        self._warnings.on_change("active", self._on_warning)
        self._answer, self._budget, self._problems = (widgets.Text(name=n) for n in ("answer", "budget", "problems"))
        self._count, self._facts = widgets.Text(name="count"), widgets.Text(name="facts")
        texts = (self._answer, self._budget, self._problems, self._count, self._facts, self._fit.legend)
        self.roots = [
            self._picture,
            self._fit.root,
            self._table,
            self._exclude,
            self._warnings,
            *(t.div for t in texts),
        ]

    def show(self, reduced: Reduced | None, run: str | None, size: float) -> None:
        """`run` is the one whose log is drawn, in units of `size` seconds."""
        if (reduced is self._reduced) and (run, size) == (self._run, self._size):
            return
        self._reduced, self._run, self._size = reduced, run, size
        has_points = bool(reduced and sum(map(len, reduced.batches)))
        self._pictures = {each.title: each for each in points.pictures_of(reduced)} if reduced and has_points else {}
        chosen = self._picture.value if self._picture.value in self._pictures else next(iter(self._pictures), "")
        self._picture.update(options=list(self._pictures), value=chosen)
        for part in (self._picture, self._fit.root, self._table):
            part.visible = bool(self._pictures)
        self._picture.css_classes = ["has-points"] * bool(self._pictures)
        self._words = answer_of(reduced) if reduced else {}
        self._facts.set(widgets.piece("facts", self._words) if reduced else "")
        self._draw()

    def warn(self, notices: Sequence[Notice], problems: str) -> None:
        """`problems` is what keeps the study from being reduced."""
        listed = points.one_of_each(notices, self._run)
        self._notices = [notice for _, notice in listed[:_MOST_WARNINGS]]
        has_runs = bool(self._reduced and len(self._reduced.runs) > 1)
        labels = [
            f"{runs}: " * bool(has_runs and runs) + n.message.replace("`", "") for runs, n in listed[:_MOST_WARNINGS]
        ]
        # They come in order, with those that only describe a sound result last.
        pressing = sum(notice.code not in ROUTINE for notice in self._notices)
        marks = f".bk-btn:nth-child(-n+{pressing}){{--mark:{widgets.LIT}}}"
        if labels != self._warnings.labels:
            self._warnings.update(labels=labels, active=None, stylesheets=[widgets.asset("controls.css"), marks])
        self._warnings.visible = bool(labels)
        self._count.set(
            widgets.piece("warnings_heading", len(listed), _MOST_WARNINGS) if notices or not problems else ""
        )
        self._problems.set(problems)

    def select_at(self, x: float) -> None:
        """The point whose window is there, in the log's own units."""
        data = self.source.data
        self.source.selected.indices = np.flatnonzero(
            (np.asarray(data["near_left"]) <= x) & (x <= np.asarray(data["near_right"]))
        )[:1].tolist()

    def _draw(self) -> None:
        self._drawn = self._picture.value
        reduced, picture = self._reduced, self._pictures.get(self._drawn)
        if not (reduced and picture):
            self._fit.legend.set("")
            data = _no_points()
        else:
            data = points.table_columns(reduced) | points.log_columns(reduced, self._run, self._size)
            data |= self._fit.columns(reduced, picture)
            self._head_table(reduced, data)
        is_elsewhere = self._selected is not None and self._point(self._selected)[0] != self._run
        if is_elsewhere or len(data["run"]) != len(self.source.data["run"]):
            self.source.selected.indices = []
        self.source.data = data
        # Bokeh's table keeps its old cells while the number of rows stays the same, unless its view changes too.
        self._table.view.tags = [next(self._editions)]
        self._explain()
        # Only the fit that is drawn, so that the warnings stay in sight.
        fits = [family for family in self._words.get("fits", ()) if picture and family[0] is picture.fit]
        self._answer.set(widgets.piece("laws", self._words | {"fits": fits}) if fits else "")

    def _head_table(self, reduced: Reduced, data: dict[str, Any]) -> None:
        """Each column is as wide as its longest cell: a number that is cut off would read as another."""
        titles: dict[str, str] = {"run": "run"} if len(reduced.runs) > 1 else {}
        titles |= {"point": "#"} | ({"flags": "flags"} if any(data["flags"]) else {})
        for i, name in enumerate(reduced.headline):
            unit = symbols.shown_unit(reduced.outputs[name])
            titles[f"cell{i}"] = symbols.as_html(name) + f" [{unit}]" * bool(unit)
        columns = []
        for field, title in titles.items():
            longest = max(map(str, data[field]), key=len)[:_MOST_LETTERS]
            width = max(_pixels(longest), _pixels(escape(title).striptags())) + 14
            columns.append({"field": field, "title": str(escape(title)), "width": width})
        if columns != self._columns:
            self._columns, self._table.columns = columns, [models.TableColumn(**column) for column in columns]

    def _point(self, row: int) -> tuple[str, int]:
        return self.source.data["run"][row], self.source.data["point"][row]

    @property
    def _selected(self) -> int | None:
        return next((row for row in self.source.selected.indices if row < len(self.source.data["run"])), None)

    def _on_picture(self, attr: str, old: str, new: str) -> None:
        if new != self._drawn:
            self._draw()

    def _on_selection(self, attr: str, old: object, new: object) -> None:
        self._explain()
        if self._selected is not None:
            self._picked(self._point(self._selected)[0])

    def _toggle_selected(self) -> None:
        if self._selected is not None:
            self._toggle(*self._point(self._selected))

    def _on_warning(self, attr: str, old: object, new: int | None) -> None:
        if new is not None and new < len(self._notices):
            self._heed(self._notices[new])
            self._warnings.active = None

    def _explain(self) -> None:
        """The budget of the point that is selected, or else of them all."""
        reduced, row = self._reduced, self._selected
        quantity = reduced and main_quantity(reduced)
        self._exclude.visible = row is not None
        if row is not None:
            run, number = self._point(row)
            is_out = "excluded" in self.source.data["flags"][row]
            self._exclude.label = f"Take point {number} in again" if is_out else f"Leave point {number} out"
        if not (reduced and quantity):
            return self._budget.set("")
        if row is None:
            chosen = series.everything(reduced)
        else:
            chosen = points.every_point(reduced).where(
                lambda batch: (batch.numbers == number) & (batch.run.name == run)
            )
        found = shares(chosen.where(lambda batch: batch.quantity(quantity).u > 0), quantity)
        lines = [(name, float(share.mean())) for name, share in found.items()][:_MOST_SHARES]
        return self._budget.set(widgets.piece("budget", quantity, None if row is None else number, lines))


def _pixels(text: str) -> int:
    """In the widest of the systems' fonts."""
    return round(sum(4.4 if letter in " .,()[]/⁻⁰¹²³⁴⁵⁶⁷⁸⁹" else 7.7 for letter in text))


def _no_points() -> dict[str, Any]:
    return {name: [] for name in ("run", "point", "flags", *_OF_THE_LOG, *fit_chart.COLUMNS)}
