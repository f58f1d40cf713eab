"""The count of a works list's rows that gave no request."""

from dataclasses import dataclass


@dataclass
class LeftOut:
    """The rows of a works list that a plan knows nothing of. The reader counts them as it goes."""

    source: str = ""
    noun: str = "row"
    bad: int = 0
    passed_over: int = 0

    def sentence(self) -> str | None:
        """A line for the plan's summary, if any row is left out."""
        counts = [
            f"{count} {self.noun}{'s' * (count > 1)} {fate}"
            for count, fate in ((self.bad, "skipped as bad"), (self.passed_over, "passed over"))
            if count
        ]
        if not counts:
            return None
        return f"NOT planned, of {self.source}: {' and '.join(counts)}. Standard error says which and why."
