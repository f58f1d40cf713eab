"""The `check` command, which checks a plan against the rules."""

import click

from trackwindow.cli.files import check_paths
from trackwindow.cli.options.day import DayFiles, day_options, read_plan


@click.command()
@day_options
@click.argument("plan_file", metavar="PLAN")
def check(day: DayFiles, plan_file: str) -> None:
    """Check a plan against every rule.

    Prints each broken rule and exits with status 1, or says that the plan is valid. Whether it is the
    best is not judged. Give --previous and --requests as they were given to `solve`.
    """
    check_paths([*day.paths, plan_file])
    scenario, previous, _ = day.read()
    plan = read_plan(plan_file, scenario)

    from trackwindow.planning import check_plan

    # A first revision had no previous plan, so everything about it can be checked.
    trust_past = previous is None and plan.revision > 1
    if faults := check_plan(scenario, plan, previous, trust_past=trust_past):
        click.echo("\n".join(faults))
        raise click.exceptions.Exit(1)
    click.echo(
        f"The plan is valid. Windows: {len(plan.windows)}, rejected: {len(plan.rejected)}, "
        f"routes: {len(plan.routes)}, cancelled: {len(plan.cancelled)}."
    )
    if trust_past:
        unchecked = "the count of changes" + (" and what happened before now" if scenario.now else "")
        click.echo(f"Not checked without --previous: {unchecked}.", err=True)
