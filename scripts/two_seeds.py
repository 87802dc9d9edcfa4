#!/usr/bin/env python3
"""How far two trainings agree: in the edges' cosines, and in ten seeds for each of ten items.

scripts/two_seeds.py OIM DATASET… > results/two-seeds.csv
"""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ITEMS, K = 10, 10
WAYS = {
    "threshold": ["--opinion", "threshold"],
    "expected": ["--opinion", "expected"],
    "interest": ["--interest"],
}


def run(*arguments: object) -> str:
    command = [sys.argv[1], *map(str, arguments), "--quiet"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def rows(path: Path) -> list[list[str]]:
    with path.open() as file:
        return list(csv.reader(file))[1:]


def measure(dataset: str, folder: Path) -> None:
    models = [folder / f"{seed}.oim" for seed in (0, 1)]
    items = [flag for item in range(1, ITEMS + 1) for flag in ("--item", item)]
    cosines = []
    for seed, model in enumerate(models):
        run("train", "--dataset", dataset, "--seed", seed, "--out", model)
        run("export", "--model", model, "--item", 1, "--weights", "cosine", "--out", folder / "out")
        cosines.append({(source, target): float(p) for source, target, p in rows(folder / "out.edges.csv")})
    # An edge whose cosine is 0 or less is not listed.
    edges = sorted({*cosines[0], *cosines[1]})
    first, second = ([weights.get(edge, 0) for edge in edges] for weights in cosines)
    for way, flags in WAYS.items():
        select = ("-k", K, "--exactly-k", "--simulations", 0, "--json", *items, *flags)
        plans = [json.loads(run("select", "--model", model, *select))["items"] for model in models]
        shared = [len({*one["seeds"]} & {*other["seeds"]}) for one, other in zip(*plans, strict=True)]
        correlation = round(statistics.correlation(first, second), 4)
        print(dataset, correlation, way, statistics.median(shared), min(shared), max(shared), sep=",")


if __name__ == "__main__":
    print("dataset,cosine_correlation,opinions,shared_median,shared_least,shared_most")
    for name in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            measure(name, Path(scratch))
