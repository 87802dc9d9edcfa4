#!/usr/bin/env python3
"""Print each stage's time and peak memory on generated data of Epinions' size, and of ten times it."""

import argparse
import tempfile
from pathlib import Path

from measure import DEFAULT_OIM, Run, header, row, run

EPINIONS = {"users": 50_000, "items": 140_000, "ratings": 665_000, "edges": 500_000}
REGIMES = {"small cascades": "--weights cascade", "giant cascades": "--weights uniform --probability 0.2"}


def stages(oim: Path, folder: Path, factor: int) -> dict[str, Run]:
    run(
        oim,
        "generate",
        *(f"--{name}={size * factor}" for name, size in EPINIONS.items()),
        "--out",
        folder,
        "--quiet",
    )
    ratings, graph = ["--ratings", folder / "ratings.csv"], ["--graph", folder / "graph.csv"]

    def command(*words: object) -> Run:
        return run(oim, *words, "--json", "--quiet")

    runs = {
        "load": command("stats", *ratings, *graph),
        "Jaccard, cap 20": command("stats", *ratings, "--jaccard", 0.2, "--max-neighbours", 20),
        "train, one epoch": command(
            "train", *ratings, *graph, "--epochs", 1, "--rank", 0, "--out", folder / "model"
        ),
    }
    for regime, flags in REGIMES.items():
        problem = [*graph, "--opinions", folder / "opinions.csv", *flags.split()]
        chosen = runs[f"select, {regime}"] = command("select", *problem, "-k", 50, "--simulations", 0)
        (folder / "seeds").write_text("\n".join(["user", *chosen.json["seeds"]]))
        runs[f"evaluate, {regime}"] = command("evaluate", *problem, "--seeds", folder / "seeds")
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (stages(args.oim, Path(scratch), factor) for factor in (1, 10))
    header("stage", "1× (s)", "10× (s)", "growth", "1× (MB)", "10× (MB)", "growth")
    for name, one in small.items():
        ten = large[name]
        times = f"{one.seconds:.2f}", f"{ten.seconds:.1f}", f"{ten.seconds / one.seconds:.1f}×"
        row(
            name,
            *times,
            f"{one.megabytes:.0f}",
            f"{ten.megabytes:.0f}",
            f"{ten.megabytes / one.megabytes:.1f}×",
        )


if __name__ == "__main__":
    main()
