"""plan.html, with the figures of the sweeps, and the numbers behind them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from reduction.kinds.terms import Output
from reduction.quantities.rounding import figures
from reduction.report import result_files, style
from reduction.report.gallery import Exhibit, Gallery, file_name
from reduction.report.markup import templates
from reduction.report.page import pictures_of
from reduction.report.symbols import axis_label, offset, plot_text, unit_text
from reduction.report.words import spaced, symbol
from reduction.rig.planning import advice
from reduction.rig.planning.forecast import Forecast
from reduction.rig.planning.sweep import Sweep, handy_unit, in_words


def _axis(sweep: Sweep) -> tuple[np.ndarray, list[str], str]:
    """The places of the swept values, each in words, and the axis's label."""
    name = plot_text(", ".join(sweep.names).replace("_", " "))
    if isinstance(sweep.values[0], str):
        return np.arange(len(sweep.values)), list(map(str, sweep.values)), name
    size, unit = handy_unit(float(max(sweep.values)), sweep.output)
    words = [in_words(value, sweep.output) for value in sweep.values]
    return (
        (np.array(sweep.values) - offset(sweep.output)) / size,
        words,
        f"{name} [{unit_text(unit)}]" if unit else name,
    )


def _against_input(sweep: Sweep, name: str, output: Output, relative_U95: bool = False) -> Figure:
    figure, (axes,) = style.new_figure(height=2.3)
    places, words, label = _axis(sweep)
    columns = advice.over_sweep(sweep, name, relative_U95).T - (0 if relative_U95 else offset(output))
    for i, (stage, values) in enumerate(zip(sweep.forecasts[0].stages[:12], columns, strict=False)):
        axes.plot(places, values, label=f"{' / '.join(map(figures, stage.powers))} W", **style.series_style(i))
    acquisition = sweep.forecasts[0].stages[0].run.setup.acquisition
    limit = acquisition.limits.temperature - offset(output) if acquisition and acquisition.limits else np.inf
    if name == "T_hottest" and np.nanmax(columns) > limit:
        axes.axhline(limit, color="black", linestyle="--", linewidth=0.7, label="limit")
    if isinstance(sweep.values[0], str):
        axes.set_xticks(places, words)
    uncertainty = f"$U_{{95}}$ of {axis_label(name, Output('', ''))} [%]"
    axes.set(xlabel=label, ylabel=uncertainty if relative_U95 else axis_label(name, output))
    style.add_legend(figure)
    return figure


def _family(sweep: Sweep, y: str, x: str) -> Figure:
    figure, (axes,) = style.new_figure(height=2.3)
    outputs, (_, words, _) = sweep.forecasts[0].reduced.outputs, _axis(sweep)
    xs, ys = (advice.over_sweep(sweep, name) - offset(outputs[name]) for name in (x, y))
    for i, row in enumerate(np.unique(np.linspace(0, len(words) - 1, 7).round().astype(int))):
        order = np.argsort(xs[row])
        axes.plot(xs[row, order], ys[row, order], label=plot_text(words[row]), **style.series_style(i))
    axes.set(xlabel=axis_label(x, outputs[x]), ylabel=axis_label(y, outputs[y]))
    style.add_legend(figure)
    return figure


def _swept(sweep: Sweep) -> str:
    return " and ".join(map(spaced, sweep.names))


def _sweep_exhibits(sweep: Sweep) -> Iterator[Exhibit]:
    first, swept = sweep.forecasts[0], _swept(sweep)
    kind, outputs, main = first.reduced.study.kind, first.reduced.outputs, advice.main_output(first)
    hottest = Output("K", "", absolute=True)
    drawn = [
        (main, f"{symbol(main)} against {swept}, at each power.", partial(_against_input, sweep, main, outputs[main])),
        ("hottest", "The hottest temperature.", partial(_against_input, sweep, "T_hottest", hottest)),
        (
            "uncertainty",
            f"The uncertainty of {symbol(main)}.",
            partial(_against_input, sweep, main, outputs[main], True),
        ),
    ]
    for y, x in dict.fromkeys((plot.y, plot.x) for plot in kind.report.plots if not plot.profile):
        if y in outputs and np.isfinite(advice.over_sweep(sweep, y) + advice.over_sweep(sweep, x)).any():
            drawn.append(
                (f"{y}-{x}", f"{symbol(y)} against {symbol(x)}, for each {swept}.", partial(_family, sweep, y, x))
            )
    return (Exhibit(f"sweep-{sweep.names[0]}-{name}", swept, caption, draw) for name, caption, draw in drawn)


def _numbers(forecast: Forecast, swept: Sequence[object] = ("", "")) -> Iterator[dict[str, object]]:
    heaters = forecast.reduced.study.kind.heaters
    for stage, batch, point in advice.points_of_stages(forecast):
        row: dict[str, object] = {"swept": swept[0], "value": swept[1], "run": stage.run.name, "step": stage.number}
        for name, values in (("power", stage.powers), ("voltage", stage.volts), ("current", stage.amperes)):
            row |= {f"{prefix}{name}": value for prefix, value in zip(heaters, values, strict=True)}
        row |= {
            "T_hottest": float(stage.hottest),
            "time_constant": stage.time_constant,
            "settling_time": stage.settling,
        }
        row["flags"] = batch.flags[point] if batch else ""
        for name, item in batch.outputs.items() if batch else ():
            numbers = zip(("", "u_", "U95_"), (item.value, item.u, item.U95), strict=True)
            row |= {prefix + name: float(array[point]) for prefix, array in numbers}
        yield row


def plan_files(forecast: Forecast, sweeps: Sequence[Sweep]) -> dict[str, bytes]:
    drawn = Gallery([forecast.reduced]).exhibits
    exhibits = {name: item for name, item in drawn.items() if item.section in ("balance", "budget") or item.design}
    for exhibit in (exhibit for sweep in sweeps for exhibit in _sweep_exhibits(sweep)):
        exhibits[file_name(exhibit.name, exhibits)] = exhibit
    pictures, files = pictures_of(exhibits)
    page = (
        templates()
        .get_template("plan.html")
        .render(
            study=forecast.reduced.study,
            basis=advice.basis(forecast),
            conclusions=advice.conclusions(forecast),
            rows=advice.step_rows(forecast),
            notices=[*forecast.notices, *(notice for sweep in sweeps for notice in sweep.notices)],
            sweeps=list(dict.fromkeys(map(_swept, sweeps))),
            pictures=pictures,
        )
    )
    rows = list(_numbers(forecast))
    for sweep in sweeps:
        for value, each in zip(sweep.values, sweep.forecasts, strict=True):
            rows += _numbers(each, (",".join(sweep.names), value))
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return files | {
        "plan.html": page.encode(errors="replace"),
        "plan.csv": result_files.to_csv(headings, ([row.get(heading, "") for heading in headings] for row in rows)),
        "plan-budget.csv": result_files.budget_csv([forecast.reduced]),
    }
