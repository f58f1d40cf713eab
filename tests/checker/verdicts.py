"""What the checker says of a hand-made plan."""

from trackwindow.planning.checker import check_plan


def faults(*arguments, **options):
    """The faults other than totals, which these plans leave at zero."""
    return [one for one in check_plan(*arguments, **options) if not one.startswith("totals:")]


def broken(*arguments, **options):
    return [fault.partition(":")[0] for fault in faults(*arguments, **options)]
