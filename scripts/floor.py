#!/usr/bin/env python3
"""Print how far selection is from the time that its memory accesses alone would take.

Valgrind's cachegrind counts the lines that selection brings into the first and the second cache. Each
is priced as a random read whose address is known beforehand, so that all such reads overlap.
"""

import argparse
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from operator import sub
from pathlib import Path

from measure import DEFAULT_OIM, header, row, run

LINE = 64


def read_seconds(size: int) -> float:
    """The time of one of many independent reads from about `size` bytes."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "random_reads"
        subprocess.run(["cc", "-O2", "-o", program, Path(__file__).with_name("random_reads.c")], check=True)
        return float(run(program, size.bit_length() - 1).output)


def counts(command: list[str], first: int, second: int) -> tuple[int, int, int]:
    """A command's instructions, and its misses in the first and in the second cache."""
    with tempfile.NamedTemporaryFile("r") as report:
        caches = ["--cache-sim=yes", f"--D1={first},8,{LINE}", f"--LL={second},8,{LINE}"]
        tool = ["valgrind", "--tool=cachegrind", *caches, f"--cachegrind-out-file={report.name}"]
        subprocess.run([*tool, *command], check=True, capture_output=True)
        lines = {
            line.split(":")[0]: line.split()[1:] for line in report if line.startswith(("ev", "summary"))
        }
    total = dict(zip(lines["events"], map(int, lines["summary"]), strict=True))
    return total["Ir"], total["D1mr"] + total["D1mw"], total["DLmr"] + total["DLmw"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", type=Path, nargs="+", help="files from `oim export`")
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("--epsilon", default="0.02")
    parser.add_argument("--caches", type=int, nargs=2, default=[32 << 10, 512 << 10], help="in bytes")
    args = parser.parse_args()

    def select(graph: Path, *flags: str) -> list[str]:
        quietly = ["--threads", "1", "--simulations", "0", "--json", "--quiet"]
        return [str(args.oim), "select", "--graph", str(graph), *quietly, *flags]

    first, second = args.caches
    near, far = read_seconds(second // 2), read_seconds(16 * second)
    print(f"A read takes {near * 1e9:.1f} ns from the second cache, and {far * 1e9:.1f} ns from the third.\n")
    cases = {
        (graph, k): select(graph, "-k", k, "--epsilon", args.epsilon)
        for graph, k in product(args.graphs, ["50", "1000"])
    }
    seconds = {
        case: min(run(*command).json["seconds"]["select"] for _ in range(3))
        for case, command in cases.items()
    }
    loading = {(graph, "0"): select(graph, "-k", "1", "--algorithm", "random") for graph in args.graphs}
    commands = cases | loading
    with ThreadPoolExecutor(2) as pool:
        counted = pool.map(lambda command: counts(command, first, second), commands.values())
        found = dict(zip(commands, counted, strict=True))

    header("instance", "k", "selection (ms)", "floor (ms)", "over the floor", "instructions a miss")
    for (graph, k), taken in seconds.items():
        instructions, misses, far_misses = map(sub, found[graph, k], found[graph, "0"])
        floor = (misses - far_misses) * near + far_misses * far
        times = f"{taken * 1e3:.0f}", f"{floor * 1e3:.0f}", f"{taken / floor:.1f}×"
        row(graph.stem, k, *times, f"{instructions / misses:.0f}")


if __name__ == "__main__":
    main()
