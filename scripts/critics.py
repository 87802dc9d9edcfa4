#!/usr/bin/env python3
"""Do the paper's seeds still beat IMM when critics talk, and what do seeds chosen for that gain?

scripts/critics.py OIM runs/ciao runs/epinions … > results/critics.csv

It takes each run's model and its first items. All lists are judged under ic-n, in the same simulations.
"""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

ITEMS, K, STUDENT = 20, 50, 2.093
WAYS = {
    "imm": ["--algorithm", "imm"],
    "paper": ["--algorithm", "sandwich"],
    "ic-n": ["--diffusion", "ic-n", "--epsilon", "0.02"],
}


def run(*arguments: object) -> dict[str, Any]:
    command = [sys.argv[1], *map(str, arguments), "--quiet", "--json"]
    return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def nets(problem: list[Any], scratch: Path) -> dict[str, float]:
    lists: list[Any] = []
    for way, flags in WAYS.items():
        seeds = run("select", *problem, *flags, "-k", K, "--simulations", 0)["seeds"]
        (scratch / way).write_text("".join(f"{seed}\n" for seed in seeds))
        lists += ["--seeds", scratch / way] * bool(seeds)
    found = run("evaluate", *problem, "--diffusion", "ic-n", "--simulations", 400, *lists)
    by_file = {plan.get("list", str(lists[1])): plan["net"] for plan in found.get("lists", [found])}
    return {way: by_file.get(str(scratch / way), 0) for way in WAYS}


def report(folder: Path, scratch: Path) -> None:
    manifest = json.loads((folder / "manifest.json").read_text())
    model = folder.parent / "models" / manifest["models"][0]
    with (folder / "items.csv").open() as file:
        items = [row["item"] for row in csv.DictReader(file)][:ITEMS]
    rows = [nets(["--model", model, "--item", item, "--opinion", "threshold"], scratch) for item in items]
    columns = {way: [row[way] for row in rows] for way in WAYS}
    columns["paper - imm"] = [row["paper"] - row["imm"] for row in rows]
    columns["paper - imm if that may decline"] = [row["paper"] - max(row["imm"], 0) for row in rows]
    columns["ic-n - paper"] = [row["ic-n"] - row["paper"] for row in rows]
    for name, values in columns.items():
        margin = STUDENT * statistics.stdev(values) / len(values) ** 0.5
        print(f"{manifest['title']},{name},{statistics.mean(values):.1f},{margin:.1f}")


if __name__ == "__main__":
    print("dataset,seeds,net,margin")
    with tempfile.TemporaryDirectory() as temporary:
        for argument in sys.argv[2:]:
            report(Path(argument), Path(temporary))
