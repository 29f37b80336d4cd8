"""`reduce`, and the `Results` that it returns."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from instruments.messages import InputError, Notice, suggestion
from reduction.analysis.fitting.fit import Fit
from reduction.analysis.pipeline import load_studies, reduce_study
from reduction.analysis.reduced import Reduced
from reduction.quantities.uncertain import Source
from reduction.report import result_files
from reduction.report.own_files import replace_own

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Results:
    """The points, fits and warnings of one or more studies. Everything is in SI, and temperatures in K."""

    def __init__(self, studies: Sequence[Reduced]) -> None:
        self._studies = with_column_warnings(studies)
        self._variables: dict[tuple[str, Source, int, int], Any] = {}

    @cached_property
    def points(self) -> "pd.DataFrame":
        """As in points.csv."""
        import pandas as pd

        return pd.DataFrame(result_files.point_columns(self._studies))

    @cached_property
    def budget(self) -> "pd.DataFrame":
        """As in budget.csv."""
        import pandas as pd

        return pd.DataFrame(result_files.budget_rows(self._studies), columns=result_files.BUDGET_HEADINGS)

    @cached_property
    def comparisons(self) -> "pd.DataFrame":
        """A row for each published correlation, with the fields that results.json has."""
        import pandas as pd

        return pd.json_normalize(result_files.describe(self._studies)["comparisons"], max_level=0)

    @property
    def fits(self) -> list[Fit]:
        """Every fit of every study, in the order of the studies."""
        return [fit for reduced in self._studies for fit in reduced.fits]

    @property
    def warnings(self) -> list[Notice]:
        """One for each cause in each run. Within a study, those that explain others come first."""
        return [notice for reduced in self._studies for notice in reduced.notices]

    @property
    def skipped(self) -> list[Notice]:
        """The warnings about runs whose logs could not be used."""
        return [notice for notice in self.warnings if notice.code == "skipped"]

    def uncertain(self, name: str) -> np.ndarray:
        """An output at every point, as `uncertainties` numbers that are correlated with each other and across calls."""
        from uncertainties import ufloat
        from uncertainties.core import AffineScalarFunc, LinearCombination

        known = [output for reduced in self._studies for output in reduced.outputs]
        if name not in known:
            raise InputError(f"There is no output '{name}'. {suggestion(name, known)}")

        def variable(*key: Any) -> Any:
            if key not in self._variables:
                self._variables[key] = ufloat(0, 1, tag=key[1].label)
            return self._variables[key]

        numbers = []
        for reduced in self._studies:
            for batch in reduced.batches:
                output = batch.quantity(name)
                for i, number in enumerate(batch.numbers.tolist()):
                    terms: dict[Any, float] = {}
                    for source, part in output.parts.items():
                        point = (batch.run.name, number) if source.independent else None
                        shifts = enumerate(part.loadings[min(i, len(part.loadings) - 1)].tolist())
                        terms |= {variable(reduced.study.name, source, point, j): shift for j, shift in shifts if shift}
                    numbers.append(AffineScalarFunc(float(output.value[i]), LinearCombination(terms)))
        return np.array(numbers, dtype=object)

    @property
    def figures(self) -> Mapping[str, "Figure"]:
        """The report's figures by name. Each is drawn when it is asked for."""
        from reduction.report.gallery import Gallery

        return Gallery(self._studies)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write points.csv, budget.csv and results.json. Returns the folder."""
        self._write(Path(folder), result_files.contents(self._studies))
        return Path(folder)

    def report(self, folder: str | PathLike[str]) -> Path:
        """Write the same, and report.html with its figures and tables. Returns the page."""
        from reduction.report.page import report_files

        self._write(Path(folder), result_files.contents(self._studies) | report_files(self._studies))
        return Path(folder, "report.html")

    def _write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        inputs = {path.resolve() for reduced in self._studies for run in reduced.study.runs for path in run.files}
        for name in files:
            if (folder / name).resolve() in inputs:
                raise InputError(
                    f"{folder / name} is a log of this study, and is never overwritten. Choose another folder."
                )
        replace_own(folder, "results", files)

    def __repr__(self) -> str:
        from reduction.report.summary import summarise

        return "\n\n".join(map(summarise, self._studies))

    def _repr_html_(self) -> str:
        from reduction.report.page import notebook_view

        return notebook_view(self._studies)


def with_column_warnings(studies: Sequence[Reduced]) -> list[Reduced]:
    """Of the studies that share one points.csv."""
    return [replace(each, notices=[*each.notices, *result_files.renamed_columns(studies, each)]) for each in studies]


def reduce(*studies: str | PathLike[str], monte_carlo: int | None = None, executor: Executor | None = None) -> Results:
    """Reduce one or more study files.

    `monte_carlo` is a number of draws, in place of the study's own. Logs are read on `executor` if one is given.
    Raises `InputError` if a study has mistakes or none of its logs can be used. Other logs that cannot be used are
    listed in the results' `skipped`.
    """
    return Results([reduce_study(study, monte_carlo, executor) for study in load_studies(list(map(Path, studies)))])
