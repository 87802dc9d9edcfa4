"""What the figures were measured on."""

from __future__ import annotations

import os
import platform
import subprocess
from pathlib import Path

from table import Row


def cards() -> str:
    query = ["nvidia-smi", "--query-gpu=name,memory.total,driver_version", "--format=csv,noheader"]
    try:
        answer = subprocess.run(query, capture_output=True, text=True, timeout=20)
    except (OSError, subprocess.TimeoutExpired):
        return "nvidia-smi is missing, or does not answer"
    return "; ".join((answer.stdout or answer.stderr).strip().splitlines())


def processor() -> str:
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    return names[0].partition(":")[2].strip() if names else platform.machine()


def describe(work: Path, threads: int, quick: bool) -> list[Row]:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    commit = (work / "commit").read_text().strip() if (work / "commit").exists() else "not the kit's own"
    return [
        Row("GPU, its memory and its driver", cards()),
        Row("Host", f"{processor()}, {threads} threads, {memory:.0f} GiB; {platform.platform()}"),
        Row(
            "Build",
            commit + ("; --quick: short trainings, and a hundredth of the generated data" if quick else ""),
        ),
    ]
