"""`heatrig reduce` and `heatrig report`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from reduction.analysis.pipeline import load_studies, reduce_study
from reduction.analysis.reduced import Reduced
from reduction.cli.console import expand, warn
from reduction.cli.progress import progress
from reduction.cli.workers import executor_for
from reduction.results import Results


def reduce(options: Namespace, with_report: bool = False) -> int:
    with progress():
        # A cluster's workers do not share this working folder.
        studies = load_studies([path.absolute() if options.dask else path for path in expand(options.studies)])
        with executor_for(options.jobs, options.dask) as executor:
            reduced = [reduce_study(study, options.monte_carlo, executor) for study in studies]
        apart = [([one], one.study.path.parent / "results" / one.study.path.stem) for one in reduced]
        groups = [(reduced, options.out)] if options.out else apart
        written = [write(group, folder, with_report) for group, folder in groups]
    return max(tell(*each) for each in written)


def write(studies: Sequence[Reduced], folder: Path, with_report: bool) -> tuple[Results, str]:
    """Returns the results, and where they are."""
    results = Results(studies)
    return results, f"Report: {results.report(folder)}" if with_report else f"Results: {results.save(folder)}"


def tell(results: Results, where: str) -> int:
    """Returns the exit status."""
    print(results, end="\n\n", flush=True)
    warn(results.warnings)
    print(where)
    return 2 if results.skipped else 0
