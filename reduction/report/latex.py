"""The tables and the methods paragraph as LaTeX, and the references as BibTeX."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from reduction.physics.correlations.entry import Reference
from reduction.report import words
from reduction.report.cells import Cell, Equation, Heading, Measured, Numeric, Table
from reduction.report.equations import Setter
from reduction.report.methods_text import Methods
from reduction.report.symbols import split_symbol

MOST_ROWS = 1000
_TEXT = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    # After the end of a row, a bracket or a star would be read as its argument.
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "…": r"\dots{}",
}
_MATH = {
    **dict(zip("αβδεηθλμµνπρστφψΔΩ", (
        r"\alpha", r"\beta", r"\delta", r"\varepsilon", r"\eta", r"\theta", r"\lambda", r"\mu", r"\mu", r"\nu", r"\pi",
        r"\rho", r"\sigma", r"\tau", r"\varphi", r"\psi", r"\Delta", r"\Omega",
    ), strict=True)),
    **{"±": r"\pm", "−": "-", "×": r"\times", "≤": r"\le", "≥": r"\ge", "°": r"^\circ", "⁻": "^-", "√": r"\surd"},
    **{raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}  # fmt: skip
# pdfLaTeX stops at a letter that it has no font for, so there such text gives way to its code points.
_OTHER_SCRIPTS = r"\providecommand{\otherscript}[2]{\ifdefined\Umathchar#1\else\texttt{#2}\fi}"


def text(plain: str) -> str:
    def letter(sign: str) -> str:
        if sign in _TEXT:
            return _TEXT[sign]
        if sign in _MATH:
            return f"\\ensuremath{{{_MATH[sign]}}}"
        if not sign.isprintable():
            return " "
        accented = sign.isalpha() and ord(sign) < 256 and unicodedata.decomposition(sign)[:1] == "0"
        return sign if sign.isascii() or accented or sign == "ß" else f"\\otherscript{{{sign}}}{{[{ord(sign):04X}]}}"

    return "".join(map(letter, plain))


def _numeric(plain: str) -> str:
    return re.sub(
        r"(?<=[\d)])e(-?\d+)", r"\\ensuremath{\\times10^{\1}}", text(re.sub(r"(?<![\w)])-(?=\d)", "−", plain))
    )


def _formula(equation: str) -> str:
    """One of our own equations, in mathematics mode."""
    upright = re.sub(r"(?<![A-Za-z_])([A-Za-z]{3,}|Nu|Ra|Pr|Gr|Re|Bo|Bi|Ri)(?![A-Za-z])", r"\\mathrm{\1}", equation)
    lowered = re.sub(r"_([A-Za-z0-9,]*[A-Za-z0-9])", r"_{\\mathrm{\1}}", upright)
    raised = re.sub(r"\^(?:\(([^()]*)\)|(-?[\d.]*\d))", lambda found: f"^{{{found[1] or found[2]}}}", lowered)
    return "".join(f"{_MATH[sign]} " if sign in _MATH else r"\," if sign == " " else sign for sign in raised)


def _symbol(name: str) -> str:
    parts = split_symbol(name)
    return f"${_formula(parts[0] + f'_{parts[1]}' * bool(parts[1]))}$" if parts else text(name.replace("_", " "))


_LATEX = Setter(_symbol, _numeric, lambda power: rf"\textsuperscript{{{_numeric(power)}}}")


def _cell(cell: Cell) -> str:
    if isinstance(cell, Equation):
        return cell.set_by(_LATEX)
    return words.set_with(str(cell), _numeric if isinstance(cell, Measured | Numeric) else text, _symbol)


def _heading(heading: Heading) -> str:
    name = _symbol(heading.text) if heading.symbol else text(heading.text)
    return name + (f" {{[}}{text(heading.unit)}]" if heading.unit else "")


def table(content: Table) -> str:
    """A `longtable`, to be `\\input` into any document that loads that package."""
    widths = [
        max(
            [
                len(h.text) // 2,
                *(len(word) + 1 for word in h.text.split()),
                *(len(_plain(row[j])) for row in content.rows[:200]),
            ]
        )
        for j, h in enumerate(content.headings)
    ]
    room = max(sum(widths) + 3 * len(widths), 100)
    columns = "".join(rf"p{{{max(width, 4) / room:.3f}\linewidth}}" for width in widths)
    cut = f" The first {MOST_ROWS} of {len(content.rows)}." if len(content.rows) > MOST_ROWS else ""
    return "\n".join([
        _OTHER_SCRIPTS,
        rf"{{\scriptsize\setlength{{\tabcolsep}}{{3pt}}\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{_cell(content.caption + cut)}}}\\",
        r"\hline",
        " & ".join(map(_heading, content.headings)) + r" \\",
        r"\hline\endhead",
        *(" & ".join(map(_cell, row)) + r" \\" for row in content.rows[:MOST_ROWS]),
        r"\hline",
        "\\end{longtable}}\n",
    ])  # fmt: skip


def _plain(cell: Cell) -> str:
    return (words.plain(str(cell)) + "  " * isinstance(cell, Measured))[:36]


def key(reference: Reference) -> str:
    surname = re.sub("[^a-z]", "", reference.authors.partition(",")[0].lower())
    first_page = re.findall(r"(\d+)(?:-\d+)?", reference.where)[-1:]
    return f"{surname}{reference.year or ''}{''.join(first_page)}"


def methods(content: Methods) -> str:
    def paragraph(sentences: str) -> str:
        return re.sub(r"\{\[\}(\d+)\]", lambda found: _cite(content.references, found), _numeric(sentences))

    lines = [
        _OTHER_SCRIPTS,
        paragraph(content.before),
        *(rf"\[{_formula(equation)}\]" for equation in content.equations),
    ]
    lines += [rf"\begin{{center}}\texttt{{{text(formula)}}}\end{{center}}" for formula in content.formulas]
    return "\n".join([*lines, paragraph(content.after), ""])


def _cite(references: Sequence[Reference], found: re.Match[str]) -> str:
    number = int(found[1])
    return rf"\cite{{{key(references[number - 1])}}}" if 1 <= number <= len(references) else found[0]


def document(parts: Mapping[str, Sequence[str]], references: Iterable[Reference]) -> str:
    """Everything in one file that compiles as it is."""
    body = [line for title, pieces in parts.items() for line in (rf"\section*{{{text(title)}}}", *pieces)]
    items = [rf"\bibitem{{{key(reference)}}} {text(str(reference))}." for reference in references]
    return "\n".join([
        r"\documentclass[a4paper]{article}",
        r"\usepackage{longtable}",
        r"\addtolength{\textwidth}{5cm}\addtolength{\oddsidemargin}{-2.5cm}\sloppy",
        _OTHER_SCRIPTS,
        r"\begin{document}",
        *body,
        r"\begin{thebibliography}{99}",
        *items,
        r"\end{thebibliography}",
        "\\end{document}\n",
    ])  # fmt: skip


_ARTICLE = re.compile(r"(?P<journal>.+) (?P<volume>\d+)(?:\((?P<number>[\d-]+)\))?, (?P<pages>[\d-]+)")


def bibtex(references: Iterable[Reference]) -> str:
    entries = []
    for reference in references:
        article = _ARTICLE.fullmatch(reference.where)
        place = article.groupdict("") if article else {"howpublished": reference.where}
        fields = {"author": reference.authors, "title": reference.title, **place, "year": str(reference.year or "")}
        fields = {name: text(value) for name, value in fields.items()}
        fields |= {"pages": place.get("pages", "").replace("-", "--"), "doi": reference.doi}
        lines = (f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        entries.append(f"@{'article' if article else 'misc'}{{{key(reference)},\n{''.join(lines)}}}\n")
    return "\n".join(["Check each entry against its original before you cite it.\n", *entries])
