"""The benchmark's command line."""

import os
import platform
import re
import tempfile
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import click
import msgspec
from click.core import ParameterSource

from benchmarks.checkouts import ARTICLE, THIS_CHECKOUT, CheckoutError, find_checkout
from benchmarks.comparison import CASES, compare
from benchmarks.experiments import EXPERIMENTS, BenchmarkRun, BestKnown, Verdict
from benchmarks.measurements import (
    BLOCKADE,
    PASSENGER_SIZES,
    WORKS_SIZES,
    Instance,
    in_fresh_process,
    outline,
)
from benchmarks.passenger_experiments import PASSENGER_EXPERIMENTS, TIMETABLED
from benchmarks.warm_experiments import WARM_EXPERIMENTS
from benchmarks.works_experiments import WORKS_EXPERIMENTS
from testbed.days import SIZES
from testbed.shapes import SHAPES
from trackwindow.cli import BadInput
from trackwindow_contracts import InputError

_EXPERIMENTS = EXPERIMENTS | WARM_EXPERIMENTS | PASSENGER_EXPERIMENTS | WORKS_EXPERIMENTS
_GENERATED_SIZES = (*SIZES, *SHAPES, *PASSENGER_SIZES, BLOCKADE, *WORKS_SIZES)
_SIZES_WITH_ONE_SEED = {"xs", "xl", "national-0r", "national-20r", BLOCKADE, *WORKS_SIZES} - {"works-7d"}
_MOST_SLOTS = {"s": 1_500, "m": 8_000, "l": 40_000}
_COMPARED_SIZES = ("article", "s", "m")
_MARKS = {True: "met", False: "MISSED", None: "-"}


def _best_known(
    _context: click.Context, _option: click.Parameter, given: Sequence[str]
) -> dict[str, BestKnown]:
    matches = [re.fullmatch(r"(.+)=(\d+),(\d+(?:\.\d+)?)", text) for text in given]
    if not all(matches):
        raise click.BadParameter("write it as busy1=9,47070")
    return {match[1]: BestKnown(int(match[2]), float(match[3])) for match in matches if match}


def _instance_of(file: Path) -> Instance:
    """A catalogue day in a file named like busy2.json has that size; any other is sized by its slots."""
    try:
        slots, timetabled = in_fresh_process(outline, Instance("", file=file))
    except InputError as error:
        raise BadInput(f"{file}: {error}") from None
    if timetabled:
        return Instance(TIMETABLED, file=file)
    named = re.fullmatch(rf"(article|{'|'.join(SIZES)})(\d*)", file.name.partition(".")[0])
    if named:
        return Instance(named[1], int(named[2] or 1), file)
    return Instance(next((size for size, most in _MOST_SLOTS.items() if slots <= most), "xl"), file=file)


def _generated_instances(seeds: Sequence[int]) -> Iterator[Instance]:
    yield Instance("article", file=ARTICLE)
    for size in _GENERATED_SIZES:
        yield from (
            Instance(size, seed) for seed in seeds or ([1] if size in _SIZES_WITH_ONE_SEED else [1, 2, 3])
        )


def _write_days(days: Sequence[Instance], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        if day.file is None:
            for scenario in (scenarios := day.load_days()):
                date = f"-{scenario.timetable.date}" if len(scenarios) > 1 else ""
                (folder / f"{day.size}{day.seed}{date}.json").write_bytes(msgspec.json.encode(scenario))


def _refuse_if_given(names: Sequence[str], why: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        if option.name in names and context.get_parameter_source(option.name) != ParameterSource.DEFAULT:
            raise click.UsageError(f"{option.opts[0]} {why}")


def _run_experiments(names: Sequence[str], days: Sequence[Instance], run: BenchmarkRun) -> None:
    work = {name: [day for day in days if day.size in _EXPERIMENTS[name].sizes] for name in names}
    if not any(work.values()):
        raise click.UsageError("none of these experiments applies to these days")
    for name, its_days in work.items():
        experiment = _EXPERIMENTS[name]
        if its_days:
            click.echo(f"\n{name}. Target: {experiment.target}.\n\n| day | target | figures |\n|---|---|---|")
        verdicts = []
        for day in its_days:
            verdicts.append(experiment.evaluate(run, day))
            _print_row(day.name, verdicts[-1])
        if verdicts and experiment.summarise:
            _print_row("all", experiment.summarise(verdicts))


def _print_row(name: str, verdict: Verdict) -> None:
    click.echo(f"| {name} | {_MARKS[verdict.met]} | {verdict.figures} |")


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--experiment",
    "--row",
    "experiments",
    multiple=True,
    type=click.Choice(list(_EXPERIMENTS)),
    help="Only this experiment; repeatable.",
)
@click.option(
    "--size",
    "sizes",
    multiple=True,
    type=click.Choice(["article", *_GENERATED_SIZES]),
    help="Only days of this size.",
)
@click.option("--seed", "seeds", multiple=True, type=int, help="Of a generated day, in place of 1 to 3.")
@click.option(
    "--best",
    multiple=True,
    metavar="DAY=GRANTED,MINUTES",
    callback=_best_known,
    help="The best known for a busy day. Without it, a run of 120 s stands in.",
)
@click.option("--time-scale", type=click.FloatRange(min=0), default=1, help="Scale limits and repeats.")
@click.option(
    "--write-days",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the generated days into this folder, and measure nothing.",
)
@click.option(
    "--beside", metavar="REVISION|FOLDER", help="Run the warm-start experiments on this version too."
)
@click.option("--against", metavar="REVISION|FOLDER", help="Compare with this git revision or checkout.")
@click.option(
    "--case",
    "cases",
    multiple=True,
    type=click.Choice(CASES),
    default=["cold"],
    show_default=True,
    help="With --against: what to solve; repeatable.",
)
@click.option(
    "--repeat",
    type=click.IntRange(1),
    default=3,
    show_default=True,
    help="With --against: runs on each side.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(0),
    default=60,
    show_default=True,
    help="With --against: seconds for one solve.",
)
def main(
    files: Sequence[Path],
    experiments: Sequence[str],
    sizes: Sequence[str],
    seeds: Sequence[int],
    best: dict[str, BestKnown],
    time_scale: float,
    write_days: Path | None,
    beside: str | None,
    against: str | None,
    cases: Sequence[str],
    repeat: int,
    time_limit: float,
) -> None:
    """Measure the planner on one core, on scenario FILES or else on generated days.

    Prints a Markdown table for each experiment. A missed target is reported and is no error.

    With --against, solves each day on both checkouts in turn, and exits with status 1 if their optima differ.
    """
    if against is None:
        _refuse_if_given(["cases", "repeat", "time_limit"], "needs --against")
    else:
        _refuse_if_given(
            ["experiments", "best", "time_scale", "write_days", "beside"], "does not go with --against"
        )
        if BLOCKADE in sizes:
            raise click.UsageError("--against compares single days, and a blockade has three")
        if WORKS_SIZES.keys() & sizes:
            raise click.UsageError("--against compares single days, not the days of a list of works")
        sizes = sizes or (() if files else _COMPARED_SIZES)
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    days = list(map(_instance_of, files)) or list(_generated_instances(seeds))
    days = [day for day in days if not sizes or day.size in sizes]
    if write_days:
        _write_days(days, write_days)
        return
    if not days:
        raise click.UsageError("none of these days has this size")
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("trackwindow", "PySCIPOpt", "numpy", "ortools")
    )
    click.echo(f"{libraries}; Python {platform.python_version()} on {platform.machine()}")
    try:
        if against is None:
            with tempfile.TemporaryDirectory() as scratch:
                checkouts = [THIS_CHECKOUT, *([find_checkout(beside, Path(scratch))] if beside else [])]
                _run_experiments(
                    experiments or list(_EXPERIMENTS), days, BenchmarkRun(time_scale, best, checkouts)
                )
            return
        agree = compare(against, days, cases, repeat, time_limit)
    except CheckoutError as error:
        raise BadInput(str(error)) from None
    if not agree:
        raise click.ClickException("the two checkouts disagree about an optimum")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
