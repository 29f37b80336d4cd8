"""`heatrig verify`."""

from argparse import Namespace

from instruments.messages import InputError, count
from reduction.cli.progress import progress
from reduction.report.provenance import changes, find_study, is_of, read_studies


def verify(options: Namespace) -> int:
    path = options.results if options.results.suffix == ".json" else options.results / "results.json"
    path = options.results.with_name("results.json") if options.results.suffix == ".html" else path
    status = 0
    studies = read_studies(path)
    page = options.results if options.results.suffix == ".html" else path.with_name("report.html")
    if page == options.results and not page.is_file():
        raise InputError(f"{page}: there is no such file. `heatrig report` writes it.")
    if page.is_file() and not is_of(page, studies):
        print(f"{page}: is not of the results beside it. Run `heatrig report` again.")
        status = 2
    if options.study and len(options.study) != len(studies):
        raise InputError(f"--study: {path} is of {len(studies)} studies. Name each, in the same order.")
    for i, stored in enumerate(studies):
        study = find_study(stored, path.parent, options.study[i] if options.study else None)
        if not study:
            name = next(iter(stored["sha256"]))
            raise InputError(f"{path}: the study {name} was not found, or not just once. Name it with --study.")
        with progress():
            files = list(changes(stored, study))
        differing = [f"  {state}: {name}" for name, state in files if state != "same"]
        verdict = (
            "differs from the results. Reduce it again." if differing else f"unchanged, {count(len(files), 'file')}."
        )
        print(f"{study}: {verdict}", *differing, sep="\n")
        status = 2 if differing else status
    return status
