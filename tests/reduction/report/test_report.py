"""The report: its page, figures, workbook and LaTeX; several studies in one; and `verify`."""

import json
import re
import shutil
import subprocess
import warnings
import zipfile
from html import escape
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from python_calamine import CalamineWorkbook
from studies import PLATE, ROWS, reduce_record, write_study, write_table

import reduction
from reduction.cli.examples import example_studies
from reduction.report import fonts, latex, methods_text, tables

AWKWARD = r"=1+1 <script>alert(1)</script> $\frac{ 50% & #_~^ [1] \input{x} 평판 é"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of a plate with an unsettled last step and awkward names, and of someone else's table."""
    folder = tmp_path_factory.mktemp("보고 서")
    PLATE.sweep((5, 15, 35, 60, 80), hold=[7200] * 4 + [600]).noisy().write(folder / "plate.csv")
    runs = f"[[runs]]\nlog = 'plate.csv'\nname = '{AWKWARD}'"
    own = write_study(folder, {"emissivity": '"0.1 ± 0.02"'}, runs=runs)
    own.write_text(f"title = '{AWKWARD}'\n" + own.read_text("utf-8"), "utf-8")
    write_table(folder, {"Ra": [1e5, 1e6, 1e7], "Nu": [10.5, 18.6, 33.3]}, "paper.csv")
    sensors = {name: f'{{ channels = "{name}" }}' for name in ("Ra", "Nu")}
    rest, runs = ROWS + '[[fits]]\ny = "Nu"\nx = "Ra"', '[[runs]]\nlog = "paper.csv"'
    paper = write_study(folder, {}, sensors, rest, runs, "custom", "paper.toml")
    return reduction.reduce(own, paper).report(folder / "out").parent


def compiles(folder, name):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="latin-1", check=False)
    assert done.returncode == 0, done.stdout[-1500:]
    return True


def test_the_page_opens_with_the_answer(report):
    page = (report / "report.html").read_text("utf-8")
    top = page[page.index('id="study-1"') : page.index("<h2")]
    for said in ("<i>Nu</i> = 0.5", "95 % intervals", "Agrees best with", "<b>emissivity</b>", "not_steady"):
        assert said in top


def test_users_text_stays_text(report):
    page = (report / "report.html").read_text("utf-8")
    assert "<script" not in page and escape(AWKWARD) in page
    with zipfile.ZipFile(report / "tables/tables.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    rows = CalamineWorkbook.from_path(report / "tables/tables.xlsx").get_sheet_by_name("study-points").to_python()
    assert rows[1][0] == AWKWARD and "h [W/(m² K)]" in rows[0]


def test_each_figure_is_saved_three_ways_at_a_columns_width(report):
    names = {path.stem for path in (report / "figures").iterdir()}
    assert {"overlay-Nu-Ra", "study-budget", "study-heat-balance", "study-parity-Nu", "study-fit-Nu-Ra"} <= names
    assert len(list((report / "figures").iterdir())) == 3 * len(names)
    pixels = int.from_bytes((report / "figures/overlay-Nu-Ra.png").read_bytes()[16:20])
    assert pixels == pytest.approx(88 / 25.4 * 300, abs=1)


@needs_latex
def test_the_latex_compiles(report):
    assert compiles(report / "tables", "all.tex")


@needs_latex
@pytest.mark.parametrize("name", example_studies())
def test_each_kinds_equations_and_references_compile(tmp_path, name):
    (reduced,) = reduction.reduce(example_studies()[name])._studies
    written = methods_text.write_methods(reduced)
    body = [latex.methods(written), *map(latex.table, tables.all_tables(reduced))]
    (tmp_path / "refs.bib").write_text(latex.bibtex(written.references), "utf-8")
    start, end = r"\documentclass{article}\usepackage{longtable}\begin{document}", r"\bibliography{refs}\end{document}"
    (tmp_path / "own.tex").write_text("\n".join([start, *body, r"\bibliographystyle{plain}", end]), "utf-8")
    assert compiles(tmp_path, "own.tex")
    assert subprocess.run(["bibtex", "own"], cwd=tmp_path, capture_output=True, check=False).returncode == 0
    assert (tmp_path / "own.bbl").read_text("utf-8").count(r"\bibitem") == len(written.references)
    assert compiles(tmp_path, "own.tex")


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_a_browser_loads_the_page_with_no_errors_and_no_requests(report, tmp_path):
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic", "dev-shm-usage"]
    command = [CHROMIUM, "--headless", "--no-sandbox", "--no-first-run", *(f"--disable-{name}" for name in quiet)]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr", f"--user-data-dir={tmp_path}"]
    command += [f"--log-net-log={tmp_path / 'net.json'}", "--dump-dom", (report / "report.html").as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=120, check=True)
    assert "2 studies compared" in done.stdout and ":CONSOLE" not in done.stderr
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', done.stdout))
    # The browser's own requests have no origin; the page's would have one.
    assert set(re.findall(r'"initiator":"([^"]*)"', (tmp_path / "net.json").read_text("utf-8"))) <= {"not an origin"}


def test_korean_labels_have_glyphs_where_the_system_has_a_font(tmp_path):
    if len(fonts.families()) < 3:
        pytest.skip("no East Asian font is installed")
    results = reduce_record(tmp_path, PLATE.sweep().noisy(), runs='[[runs]]\nlog = "plate.csv"\nname = "평판"')
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        results.figures["log-평판"].savefig(tmp_path / "log.png")
    assert (tmp_path / "log.png").stat().st_size > 1000


@pytest.mark.parametrize("name", example_studies())
def test_every_figure_of_every_example_is_drawn(name):
    results = reduction.reduce(example_studies()[name])
    assert not (results.points["flags"] != "").any() and results.fits
    assert all(isinstance(figure, Figure) and figure.axes[0].has_data() for figure in results.figures.values())
    assert "<img" in results._repr_html_()


def test_the_same_inputs_give_the_same_report(tmp_path):
    write_table(tmp_path, {"x": [1, 2, 4], "y": [1, 4.1, 15.9]})
    sensors = {name: f'{{ channels = "{name}" }}' for name in "xy"}
    study = write_study(tmp_path, {}, sensors, ROWS + '[[fits]]\ny = "y"\nx = "x"', kind="custom")
    folders = [reduction.reduce(study).report(tmp_path / name).parent for name in "ab"]
    first, second = ({p.relative_to(f): p.read_bytes() for p in f.rglob("*.*")} for f in folders)
    assert first == second


@pytest.fixture
def reduced(heatrig):
    Path("lab").mkdir()
    PLATE.sweep().noisy().write(Path("lab/plate-1.csv"))
    assert heatrig("reduce", write_study(Path("lab"), runs='[[runs]]\nlog = "plate-*.csv"'))[0] == 0
    return Path("lab/results/study")


def test_verify_passes_what_is_unchanged_even_if_it_was_moved(heatrig, reduced):
    assert heatrig("verify", reduced)[0] == 0
    Path("lab").rename("archive")
    status, output, _ = heatrig("verify", "archive/results/study/results.json")
    assert status == 0 and "unchanged, 2 files" in output


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda: Path("lab/plate-1.csv").write_bytes(b"other"), "changed: plate-1.csv"),
        (lambda: Path("lab/plate-1.csv").unlink(), "missing: plate-1.csv"),
        (lambda: Path("lab/plate-2.csv").write_bytes(b"more"), "new: plate-2.csv"),
        (lambda: Path("lab/study.toml").write_bytes(b"kind = 1"), "changed: study.toml"),
    ],
)
def test_verify_names_what_changed(heatrig, reduced, change, said):
    change()
    status, output, _ = heatrig("verify", reduced)
    assert status == 2 and said in output


def test_verify_asks_for_a_study_that_is_far_away(heatrig, reduced):
    Path("a/b").mkdir(parents=True)
    Path("lab").rename("a/b/lab")
    shutil.copytree("a/b" / reduced, "elsewhere")
    assert "--study" in heatrig("verify", "elsewhere")[2]
    assert heatrig("verify", "elsewhere", "--study", "a/b/lab/study.toml")[0] == 0


@pytest.mark.parametrize(
    ("content", "said"), [("{", "damaged"), ("[]", "damaged"), (json.dumps({"format": 9}), "later")]
)
def test_verify_refuses_what_it_cannot_read(heatrig, content, said):
    Path("results.json").write_text(content, "utf-8")
    status, _, errors = heatrig("verify", ".")
    assert status == 2 and said in errors


def test_a_backup_does_not_vouch_for_an_edited_study(heatrig, reduced):
    assert heatrig("reduce", "lab/study.toml", "--out", "lab/out")[0] == 0
    shutil.copytree("lab", "backup")
    Path("lab/study.toml").write_bytes(Path("lab/study.toml").read_bytes().replace(b"0.1", b"0.8"))
    assert heatrig("verify", "lab/out")[0] == heatrig("verify", reduced)[0] == 2


def test_verify_tells_apart_studies_of_one_file_name(heatrig, reduced):
    shutil.copytree("lab", "other")
    assert (
        heatrig("reduce", "lab/study.toml", "other/study.toml", "--out", "both")[0] == heatrig("verify", "both")[0] == 0
    )
    Path("other/plate-1.csv").write_bytes(b"other")
    first, second, change = heatrig("verify", "both")[1].splitlines()
    assert "unchanged" in first and "other" in second and "plate-1.csv" in change
