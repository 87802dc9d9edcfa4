#!/usr/bin/env python3
"""Profile a training on one thread, and print the share of its time that more threads could not divide.

A sample can be shared if the innermost call to rayon on its stack is of a parallel iterator. So work
that is only one of a few tasks side by side, such as one fold's, counts as serial, and so does work under
Burn's lock. It needs Linux's perf.
"""

import argparse
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, takewhile
from pathlib import Path

from measure import DEFAULT_OIM, header, row

PARALLEL_ITERATORS = ("rayon::iter::", "rayon::slice::sort")
# The stack under this function is deeper than perf records. It is called only for the parts of a batch.
PART_OF_A_BATCH = "Gradient::of"
# Burn records operations for their gradient under one lock.
LOCKED = ("GraphLocator", "GraphMutexClient::graph", "GraphCleaner")


def stacks(command: list[object], scratch: Path) -> Iterator[list[str]]:
    """Each sample's functions, from the innermost."""
    record = ["perf", "record", "-q", "-e", "cpu-clock", "-F", 199, "--call-graph", "dwarf,65528"]
    words = [*record, "-o", scratch / "profile", *command]
    subprocess.run([str(word) for word in words], check=True, stdout=subprocess.DEVNULL)
    script = ["perf", "script", "-i", str(scratch / "profile"), "-F", "ip,sym", "--no-inline"]
    for sample in subprocess.run(script, check=True, capture_output=True, text=True).stdout.split("\n\n"):
        if sample.strip():
            yield [line.split(maxsplit=1)[-1] for line in sample.strip().splitlines()]


def is_shared(stack: list[str]) -> bool:
    if any(part in name for name in stack for part in LOCKED):
        return False
    from_rayon = dropwhile(lambda name: "rayon" not in name, stack)
    innermost = takewhile(lambda name: "oim_" not in name or "rayon" in name, from_rayon)
    return any(part in name for name in innermost for part in PARALLEL_ITERATORS) or any(
        PART_OF_A_BATCH in name for name in stack
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to `oim train`.")
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("--rows", type=int, default=10, help="how many of the serial functions to list")
    args, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        train = [args.oim, "train", *flags, "--device", "cpu", "--threads", 1, "--quiet"]
        samples = list(stacks([*train, "--out", Path(scratch) / "model"], Path(scratch)))
    serial = Counter(
        next((name for name in stack if "oim_" in name), "others")
        for stack in samples
        if not is_shared(stack)
    )
    header("serial work", f"share of {len(samples):,} samples")
    for name, count in [("all", serial.total()), *serial.most_common(args.rows)]:
        row(name, f"{count / len(samples):.1%}")


if __name__ == "__main__":
    main()
