"""What a supervisor reads."""

import re
from html import unescape

import numpy as np
import pytest
from hypothesis import given, strategies
from scipy import stats
from studies import PLATE, reduce_record, reduce_table

from reduction.analysis.fitting.fit import centred
from reduction.quantities.rounding import departure
from reduction.report import cells, latex, tables, ticks, words
from reduction.report.close_views import HEIGHT, WIDTH, close_views

FIT = '[[fits]]\ny = "y"\nx = "x"\n'
X = np.array([1e5, 2e5, 4e5, 8e5, 16e5])
Y = 3 * X**0.5 * np.array([1.02, 0.97, 1.01, 1.02, 0.98])


def law(name, formula, limits="{}"):
    return f'[[correlations]]\nname = "{name}"\nquantity = "y"\nformula = "{formula}"\nrange = {limits}\n'


def text_of(results):
    return " ".join(unescape(re.sub("<[^>]*>", " ", results._repr_html_())).split())


@pytest.mark.parametrize(
    ("share", "said"), [(0.123, "+12 %"), (-0.5, "−50 %"), (1.9, "+190 %"), (568.13, "× 570"), (-0.99, "× 0.01")]
)
def test_a_large_error_is_a_factor(share, said):
    assert departure(share, signed=True) == said


def test_the_centred_factor_is_a_regressions_mean_response(tmp_path):
    about = centred(reduce_table(tmp_path, {"x": X, "y": Y}, FIT).fits[0])
    line = stats.linregress(np.log(X / 4e5), np.log(Y))
    reach = stats.t.ppf(0.975, 3) * line.intercept_stderr
    assert about.x0 == {"x": 4e5}
    assert (about.y0.value, *about.y0.ci95) == pytest.approx(np.exp(line.intercept + np.array([0, -reach, reach])))


@pytest.mark.parametrize(
    ("laws", "said"),
    [
        (law("near", "3 * x**0.5", "{ x = [1, 2] }"), "No law in range The nearest, extrapolated, is near"),
        (law("near", "3 * x**0.5", "{ x = [1, 2] }") + law("far", "x**0.5 / 100"), "Nearest published far"),
        (law("high", "300 * x**0.5") + law("half", "x**0.5"), "Nearest published half"),
    ],
)
def test_no_law_agrees_that_is_out_of_range_or_far_off(tmp_path, laws, said):
    text = text_of(reduce_table(tmp_path, {"x": X, "y": Y}, FIT + laws))
    assert said in text
    assert "Agrees" not in text


@pytest.mark.parametrize(
    ("limits", "said"),
    [
        ("{}", "Nearest published bent : measured y is 17 % higher on average, and 2 of the 5 are further off"),
        ("{ x = [0, 5e5] }", "Agrees best with bent : over the 3 of 5 points in its range, measured y is 0.00 %"),
    ],
)
def test_a_law_is_judged_by_each_point_in_its_range(tmp_path, limits, said):
    sensors = {"x": '{ channels = "x" }', "y": '{ channels = "y", u = "2 %" }'}
    bent = law("bent", "3 * x**0.5 * where(x > 5e5, 0.7, 1)", limits)
    assert said in text_of(reduce_table(tmp_path, {"x": X, "y": 3 * X**0.5}, bent, sensors=sensors))


def test_a_narrow_range_shows_its_ends(tmp_path):
    x = 1e6 + np.arange(5) * 500
    assert "Holds for 10 6 ≤ x ≤ 1.002×10 6" in text_of(reduce_table(tmp_path, {"x": x, "y": x**0.5}, FIT))


def test_no_line_is_drawn_across_a_skip(tmp_path):
    method = '[method]\nwindows = [["100 min", "118 min"]]\nskip = [["105 min", "110 min"]]'
    results = reduce_record(tmp_path, PLATE.sweep((20,)).noisy(), rest=method)
    (view,) = close_views(results._studies[0], "plate")
    assert view.line.count("M") == 2
    time, wall = results.figures["log-plate"].axes[0].lines[0].get_data()
    assert time[np.isnan(wall)] == pytest.approx([107.5])


def test_a_wild_multiplier_has_a_positive_interval(tmp_path):
    (reduced,) = reduce_table(tmp_path, {"x": X, "y": Y}, law("steep", "(x / 1e5)**4", "{ x = [1e5, 3e5] }"))._studies
    table = tables.comparisons_table(reduced)
    row = dict(zip((heading.text for heading in table.headings), table.rows[0], strict=True))
    assert (row["Points"], row["In range"], row["Largest"]) == (5, 2, "× 970")
    low, high = map(float, row["95 % interval"].split(" to "))
    assert 0 < low < stats.gmean(Y / (X / 1e5) ** 4) < high
    assert "±" not in str(row["Multiplier"])


def test_an_own_law_is_drawn_on_a_fit_of_two_variables(tmp_path):
    z = np.array([1, 3, 2, 5, 4.0])
    rest = '[[fits]]\ny = "y"\nx = ["x", "z"]\n' + law("mine", "6 * x**0.5 * z**2")
    figure = reduce_table(tmp_path, {"x": X, "z": z, "y": 3 * X**0.5 * z**2}, rest).figures["fit-y-x-z"]
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == "mine")
    assert line.get_ydata() == pytest.approx(6 * line.get_xdata() ** 0.5)


@pytest.mark.parametrize(
    ("label", "said"),
    [
        ("sensors.wall.u (101)", "wall sensor, channel 101"),
        ("sensors.T_hot.u (a_{b})", "T_hot sensor, channel a_{b}"),
        ("runs[2].rig.heat_capacity", "heat capacity, in Tuesday"),
        ("fluid.u.conductivity", "fluid's conductivity"),
        ("scatter in the log", "scatter in the log"),
    ],
)
def test_inputs_are_named_in_words(label, said):
    assert words.input_name(label, ["Monday", "Tuesday"]) == said


def test_a_symbol_is_set_as_one_in_latex():
    table = cells.Table("t", f"Of {words.symbol('h_base')} & {words.symbol('hot_flow')}.", [], [])
    assert r"Of $h_{\mathrm{base}}$ \& hot flow." in latex.table(table)


def test_a_polynomials_signs_are_plain_latex(tmp_path):
    (reduced,) = reduce_table(tmp_path, {"x": [0, 1, 2, 3], "y": [5, 3.1, 0.9, -1]}, FIT + "degree = 1")._studies
    assert latex.table(tables.fits_table(reduced)).isascii()


def test_each_window_has_a_close_view_that_holds_its_scans(tmp_path):
    results = reduce_record(tmp_path, PLATE.sweep((10, 20, 50), hold=[7200, 7200, 600]).noisy())
    views = list(close_views(results._studies[0], "plate"))
    assert [(view.title, view.is_flagged) for view in views] == [
        ("Point 1", False),
        ("Point 2", False),
        ("Point 3", True),
    ]
    for view in views:
        x, y = np.array([pair.split(",") for pair in view.line.removeprefix("M").split()], float).T
        inside = (x >= view.window[0]) & (x < sum(view.window))
        assert view.window[1] > WIDTH / 3
        assert 0 < y[inside].min() < y[inside].max() < HEIGHT
    assert results.figures["log-plate"].get_figwidth() == pytest.approx(180 / 25.4)


@given(strategies.floats(-15, 12), strategies.floats(-4, 1.3))
def test_a_logarithmic_axis_has_a_few_ticks_that_read_back(start, log_of_decades):
    low, high = 10**start, 10 ** (start + 10**log_of_decades)
    marked = ticks.log_ticks(low, high, 5)
    assert 2 <= len(marked) <= 6
    plain = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
    texts = [
        re.sub("(^|×)10(?=[⁰¹²³⁴-⁹⁻])", lambda found: "e" if found[1] else "1e", text)
        for text in ticks.tick_texts(marked)
    ]
    assert [float(text.translate(plain)) for text in texts] == pytest.approx(marked, rel=1e-7, abs=0)
