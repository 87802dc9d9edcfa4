#!/usr/bin/env python3
"""Print the test RMSE of the model and of its ablations.

Each folder holds train.csv and test.csv, and may hold trust.csv.
"""

import argparse
import tempfile
from pathlib import Path

from measure import DEFAULT_OIM, header, row, run

VARIANTS = {
    "ours": "",
    "gpu-settings": "--tuned-for gpu",
    "biases": "--rank 0 --traits 0 --epochs 0",
    "factors": "--traits 0 --epochs 0",
    "traits": "--epochs 0",
    "published": "--architecture published --penalty 3",
    "no-item": "--without item",
    "no-social": "--without social",
    "no-user": "--without user",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("--variants", nargs="+", choices=list(VARIANTS), default=list(VARIANTS))
    args = parser.parse_args()

    header("set", *args.variants, f"time of {args.variants[0]} (s)", "peak (MB)")
    with tempfile.TemporaryDirectory() as scratch:
        for folder in args.folders:
            trust = ["--trust", folder / "trust.csv"] if (folder / "trust.csv").exists() else []
            train = [
                args.oim,
                "train",
                "--ratings",
                folder / "train.csv",
                *trust,
                "--test",
                folder / "test.csv",
            ]
            runs = [
                run(*train, "--out", Path(scratch) / "model", "--json", "--quiet", *VARIANTS[name].split())
                for name in args.variants
            ]
            errors = (f"{found.json['test']['rmse']:.4f}" for found in runs)
            row(folder.name, *errors, f"{runs[0].seconds:.0f}", f"{runs[0].megabytes:.0f}")


if __name__ == "__main__":
    main()
