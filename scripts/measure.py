"""What the benchmark scripts share: running a command under a clock, and printing a table."""

import json
import multiprocessing
import os
import random
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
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
    return _launcher().submit(_measure, [str(word) for word in command]).result()


def medians(commands: list[list[object]], repeats: int) -> list[Run]:
    """Each command's median run.

    They take turns, so that a slow spell of the machine hits all alike. The order is shuffled, since
    a process can be slowed by the one before it.
    """
    runs: list[list[Run]] = [[] for _ in commands]
    shuffler = random.Random(0)
    for _ in range(repeats):
        for index in shuffler.sample(range(len(commands)), len(commands)):
            runs[index].append(run(*commands[index]))
    return [sorted(own, key=lambda found: found.seconds)[repeats // 2] for own in runs]


@cache
def _launcher() -> ProcessPoolExecutor:
    """A small process to start commands from, since a child's peak memory begins at its parent's."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def _measure(command: list[str]) -> Run:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0:
            raise SystemExit(f"exit code {process.returncode} from: {' '.join(command)}")
        output.seek(0)
        return Run(output.read(), seconds, usage.ru_maxrss / 1024)


def row(*cells: object) -> None:
    """Prints one row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))
