"""The benchmark's command line."""

import os
import platform
import re
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import click
import msgspec

from benchmarks.measuring import Day, apart, count_slots
from benchmarks.rows import ROWS, Bench, Best
from testbed.days import SIZES
from trackwindow.cli import BadInput
from trackwindow_contracts import InputError

ARTICLE = Path(__file__).parents[1] / "contracts/examples/article.json"
_MOST_SLOTS = {"s": 1_500, "m": 8_000, "l": 40_000}
_MARKS = {True: "met", False: "MISSED", None: "-"}


def _best_known(_context: click.Context, _option: click.Parameter, given: Sequence[str]) -> dict[str, Best]:
    matches = [re.fullmatch(r"(.+)=(\d+),(\d+(?:\.\d+)?)", text) for text in given]
    if not all(matches):
        raise click.BadParameter("write it as busy1=9,47070")
    return {match[1]: Best(int(match[2]), float(match[3])) for match in matches if match}


def _day_of(file: Path) -> Day:
    """A file named like busy2.json is a day of that size; any other is sized by its slots."""
    try:
        slots = apart(count_slots, Day("", file=file))
    except InputError as error:
        raise BadInput(f"{file}: {error}") from None
    named = re.fullmatch(rf"(article|{'|'.join(SIZES)})(\d*)", file.name.partition(".")[0])
    if named:
        return Day(named[1], int(named[2] or 1), file)
    return Day(next((size for size, most in _MOST_SLOTS.items() if slots <= most), "xl"), file=file)


def _generated(seeds: Sequence[int]) -> Iterator[Day]:
    yield Day("article", file=ARTICLE)
    for size in SIZES:
        yield from (Day(size, seed) for seed in seeds or ([1] if size in ("xs", "xl") else [1, 2, 3]))


def _write(days: Sequence[Day], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for day in days:
        if day.file is None:
            (folder / f"{day.size}{day.seed}.json").write_bytes(msgspec.json.encode(day.load()))


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--row", "rows", multiple=True, type=click.Choice(list(ROWS)), help="Only this row; repeatable."
)
@click.option(
    "--size", "sizes", multiple=True, type=click.Choice(list(SIZES)), help="Only days of this size."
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
def main(
    files: Sequence[Path],
    rows: Sequence[str],
    sizes: Sequence[str],
    seeds: Sequence[int],
    best: dict[str, Best],
    time_scale: float,
    write_days: Path | None,
) -> None:
    """Measure the planner on one core, on scenario FILES or else on generated days.

    Prints a Markdown table for each row. A missed target is reported and is no error.
    """
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    days = list(map(_day_of, files)) or list(_generated(seeds))
    days = [day for day in days if not sizes or day.size in sizes]
    if write_days:
        _write(days, write_days)
        return
    work = {name: [day for day in days if day.size in ROWS[name].sizes] for name in rows or ROWS}
    if not any(work.values()):
        raise click.UsageError("none of these rows applies to these days")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("trackwindow", "PySCIPOpt", "numpy"))
    click.echo(f"{libraries}; Python {platform.python_version()} on {platform.machine()}")
    bench = Bench(time_scale, best)
    for name, its_days in work.items():
        if its_days:
            click.echo(f"\n{name}. Target: {ROWS[name].target}.\n\n| day | target | figures |\n|---|---|---|")
        for day in its_days:
            verdict = ROWS[name].judge(bench, day)
            click.echo(f"| {day.name} | {_MARKS[verdict.met]} | {verdict.figures} |")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks")
