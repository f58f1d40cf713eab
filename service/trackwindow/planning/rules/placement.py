"""The columns of a plan under construction, indexed for the rules to read."""

from trackwindow.planning.model.columns import Column, RouteColumn


class Placement:
    """At most one column for each owner, and the slots that the routes among them use."""

    def __init__(self) -> None:
        self.columns: dict[int, Column] = {}
        self.slots: set[int] = set()

    def add(self, column: Column) -> None:
        self.columns[column.owner] = column
        if isinstance(column, RouteColumn):
            self.slots.update(column.slots)

    def remove(self, column: Column) -> None:
        del self.columns[column.owner]
        if isinstance(column, RouteColumn):
            self.slots.difference_update(column.slots)
