#!/usr/bin/env python3
"""How long does each goal's selection take, beside a plain plan with as many seeds?

scripts/goal_times.py GRAPH OPINIONS [--oim PATH]

GRAPH has rows `source target probability`, and OPINIONS rows `user opinion`, both without a header.
"""

import argparse
import gzip
import random
import statistics
import tempfile
from pathlib import Path
from typing import Any

from measure import DEFAULT_OIM, header, row, run

K, REPEATS = 50, 3


def write(path: Path, name: str, values: dict[str, Any]) -> Path:
    path.write_text(f"user,{name}\n" + "".join(f"{user},{value}\n" for user, value in values.items()))
    return path


def report(oim: Path, graph: Path, opinions: Path, scratch: Path) -> None:
    def select(*flags: object, simulations: int = 0, seed: int = 0) -> dict[str, Any]:
        common = ["--graph", graph, "--opinions", opinions, "--sensitivity", 1, "--quiet", "--json"]
        return run(oim, "select", *common, "--simulations", simulations, "--seed", seed, *flags).json

    def timed(*flags: object) -> tuple[float, int]:
        plans = [select(*flags, seed=seed) for seed in range(REPEATS)]
        seeds = sum(len(plan["seeds"]) for plan in plans[0].get("items", plans[:1]))
        return statistics.median(plan["seconds"]["select"] for plan in plans), seeds

    with (gzip.open if opinions.suffix == ".gz" else open)(opinions, "rt") as file:
        liking = {line.split()[0]: float(line.split()[1]) for line in file}
    rng = random.Random(0)
    groups = {user: rng.choices("abcd", [60, 25, 10, 5])[0] for user in liking}
    prices = {user: round(rng.lognormvariate(0, 0.5), 2) for user in liking}
    other = {user: value if rng.random() < 0.7 else -value for user, value in liking.items()}
    costs = ["--costs", write(scratch / "costs.csv", "cost", prices), "--default-cost", 1]
    plain = select("-k", K, simulations=1000)
    margin = 1 / max(plain["plan"][-1]["gain"], 1.01)
    goals: dict[str, list[object]] = {
        "target": ["--target", plain["net"]],
        "margin": ["--margin", margin, "--default-cost", 1],
        "fair": ["-k", K, "--fair", "--groups", write(scratch / "groups.csv", "group", groups)],
        "exclusive": ["-k", K, "--exclusive", "--opinions", write(scratch / "other.csv", "opinion", other)],
        "budget": ["--budget", K / 2, *costs],
        "target with costs": ["--target", plain["net"], *costs],
    }
    header("Goal", "Seeds", "Seconds", "A plain plan's", "Ratio")
    for name, flags in goals.items():
        seconds, seeds = timed(*flags)
        # Exclusive lists are set beside the same two items without that limit.
        usual, _ = timed(
            *[flag for flag in flags if flag != "--exclusive"] if name == "exclusive" else ["-k", seeds]
        )
        row(name, seeds, f"{seconds:.2f}", f"{usual:.2f}", f"{seconds / usual:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graph", type=Path)
    parser.add_argument("opinions", type=Path)
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        report(arguments.oim, arguments.graph, arguments.opinions, Path(temporary))
