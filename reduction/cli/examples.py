"""`heatrig demo`."""

import itertools
import logging
import shutil
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from instruments.acquisition.schedule import Judge
from instruments.acquisition.stopping import StopRequest
from instruments.messages import InputError, suggestion
from reduction.analysis.pipeline import reduce_study
from reduction.cli.progress import progress
from reduction.cli.reducing import tell, write
from reduction.results import Results
from reduction.rig import sources
from reduction.rig.acquire import Acquirer, wire
from reduction.rig.folder import STUDY, Folder
from reduction.rig.monitor import Monitor, Status
from reduction.study.load import load_study
from reduction.study.study import Run, Study


class _Onlooker:
    """Of an example, which has nothing to tell but how far it has come."""

    def tell(self, message: str) -> None:
        """It is passed over. A warning that matters is in the log too, and so in the report."""

    warn = alarm = tell

    def judge(self, study: Study, run: Run, apart: bool) -> Judge:
        """It logs each step."""

        def show(status: Status) -> None:
            if not status.held:
                logging.getLogger(__name__).info(
                    "Simulating %s: step %d of %d", run.name, status.step.number, status.steps
                )

        return Monitor(study, *wire(study, run), show, self.tell, self.tell)


def example_studies() -> dict[str, Path]:
    """Inside the package once it is installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "raw_data" if (package / "raw_data").is_dir() else package.parent / "raw_data"
    return {path.parent.name: path for path in sorted(folder.glob(f"*/{STUDY}"))}


def acquire_example(path: Path, out: Path) -> None:
    """One that is a table of points, with no rig to simulate, is copied."""
    study = load_study(path)
    if not any(run.setup.acquisition for run in study.runs):
        try:
            out.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, out / STUDY)
        except OSError as error:
            raise InputError(f"{out}: cannot be written to: {error.strerror}.") from None
        return
    runs = [replace(run, logs=()) for run in study.runs]
    folder = Folder(out, study)
    for run in runs:
        acquirer = Acquirer(run, folder, _Onlooker(), StopRequest())
        source = sources.simulated(acquirer.wiring, run.name, lambda _: None)
        with source.station:
            acquirer.acquire(source)


def demo(options: Namespace) -> int:
    examples = example_studies()
    if options.name not in examples:
        raise InputError(f"There is no example '{options.name}'. {suggestion(options.name, examples)}")
    with progress():
        written = _run(load_study(examples[options.name]), options)
    return tell(*written)


def _run(example: Study, options: Namespace) -> tuple[Results, str]:
    first = options.out or Path("heatrig-demo")
    # What an earlier run left is never overwritten.
    choices = (
        first if n == 1 else first / f"again-{n}" if options.out else Path(f"{first}-{n}") for n in itertools.count(1)
    )
    out = next(path for path in choices if not Folder(path, example).is_used)
    acquire_example(example.path, out)
    return write([reduce_study(load_study(out / STUDY))], out, with_report=True)
