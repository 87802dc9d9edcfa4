"""The table of results. Each row is saved and printed as it comes, so a run that is cut short loses none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path

FAILED = "FAILED"


@dataclass
class Row:
    what: str
    figure: str
    target: str = ""
    verdict: str = ""

    @staticmethod
    def judged(what: str, figure: str, target: str, is_met: bool) -> Row:
        """For a speed: to miss its target is no failure."""
        return Row(what, figure, target, "met" if is_met else "missed")

    @staticmethod
    def checked(what: str, figure: str, target: str, is_right: bool) -> Row:
        """For a result that is wrong unless it meets its target."""
        return Row(what, figure, target, "met" if is_right else FAILED)

    @staticmethod
    def failed(what: str, cause: str) -> Row:
        return Row(what, cause, verdict=FAILED)


class Table:
    def __init__(self, path: Path, rows: list[Row]) -> None:
        self.path = path
        self.has_failure = False
        self.write("| What | Measured | Target | Verdict |\n|---|---|---|---|")
        for row in rows:
            self.add(row)

    def add(self, row: Row) -> None:
        self.has_failure |= row.verdict == FAILED
        cells = (" ".join(cell.split()).replace("|", "\\|") for cell in astuple(row))
        self.write(f"| {' | '.join(cells)} |")

    def write(self, line: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
        with suppress(OSError):  # The terminal may have gone.
            print(line, flush=True)
