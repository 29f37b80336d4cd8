"""`heatrig plan`."""

from argparse import Namespace

from instruments.messages import InputError, suggestion
from reduction.cli.console import warn
from reduction.cli.progress import progress
from reduction.report.columns import columns
from reduction.report.own_files import replace_own
from reduction.report.plan_page import plan_files
from reduction.rig.planning import advice
from reduction.rig.planning.forecast import forecast, planned_runs
from reduction.rig.planning.sweep import sweep
from reduction.study.load import load_study
from reduction.study.written import exact


def plan(options: Namespace) -> None:
    study = load_study(options.study)
    try:
        powers = [*map(exact("W", 0), options.powers.split(","))] if options.powers else []
    except InputError as error:
        raise InputError(f"--powers: {error}") from None
    runs = {run.name: run for run in planned_runs(study)}
    if options.run and options.run not in runs:
        raise InputError(f"--run: there is no run '{options.run}'. {suggestion(options.run, runs)}")
    chosen = [runs[options.run]] if options.run else list(runs.values())
    folder = options.out or study.path.parent / "results" / f"{study.path.stem}-plan"
    with progress():
        expected = forecast(study, chosen, powers)
        sweeps = [sweep(study, chosen[0], written, powers) for written in options.sweep]
        replace_own(folder, "plan", plan_files(expected, sweeps))
    lines = [f"Plan: {study.title}", "", *columns(advice.step_rows(expected)), ""]
    for each in sweeps:
        lines += [*columns(advice.sweep_rows(each)), ""]
    print(*lines, *advice.conclusions(expected), advice.basis(expected), sep="\n", end="\n\n", flush=True)
    warn([*expected.notices, *(notice for each in sweeps for notice in each.notices)], "plan.html")
    if sweeps and len(chosen) > 1:
        print(f"The sweeps start from the run {chosen[0].name}; --run chooses another.")
    print(f"Page: {folder / 'plan.html'}")
