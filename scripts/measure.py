"""What the benchmark scripts share: running a command under a clock, and printing a table."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DEFAULT_OIM = Path(__file__).resolve().parent.parent / "target" / "debug" / "oim"


@dataclass
class Run:
    """A finished process."""

    output: str
    seconds: float
    megabytes: float

    @property
    def json(self) -> dict[str, Any]:
        result: dict[str, Any] = json.loads(self.output)
        return result


def run(*command: object) -> Run:
    """Runs a command, and measures its wall time and peak memory."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise SystemExit(f"exit code {process.returncode} from: {' '.join(map(str, command))}")
        output.seek(0)
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def row(*cells: object) -> None:
    """Prints one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))
