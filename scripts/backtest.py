#!/usr/bin/env python3
"""Score seeds by hidden ratings, and the interest model against `implicit`'s ALS.

Each folder holds train.csv, graph.tsv, items.txt, and for each item ITEM.truth.tsv, with +1 for a hidden
rater who liked it and -1 for one who did not. ITEM.interest.tsv, if there is one, is a peer's guess at that.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyoim
import scipy.sparse as sp
from measure import header, row

EARLY = 20


def values(path: Path) -> "pd.Series[float]":
    column = pd.read_csv(path, sep="\t", names=["user", "value"], index_col="user").value
    return column[column != 0]


def backtest(folder: Path, k: int) -> None:
    ratings, graph = pd.read_csv(folder / "train.csv"), folder / "graph.tsv"
    items = [int(item) for item in (folder / "items.txt").read_text().split()]
    started = time.perf_counter()
    model = pyoim.train(ratings, graph=graph)
    training = time.perf_counter() - started
    blind = pyoim.train(ratings[~ratings.item.isin(items)], graph=graph)
    network = pyoim.Network(graph, sensitivity=1)
    by_reach, rows = network.select(k).seeds, []
    with tempfile.TemporaryDirectory() as scratch:
        model.save(Path(scratch) / "model")
        started = time.perf_counter()
        pyoim.select(model=Path(scratch) / "model", item=items[0], interest=True, k=k)
        planning = time.perf_counter() - started
    for item in items:
        truth = values(folder / f"{item}.truth.tsv")
        early = ratings[ratings.item == item].sample(frac=1, random_state=0)[:EARLY][["user", "rating"]]
        fast: dict[str, Any] = {"k": k, "simulations": 0}
        plan = model.select(item, interest=True, **fast)
        seeds = {
            "reach": by_reach,
            "expected": model.select(item, opinion="expected", **fast).seeds,
            "interest": plan.seeds,
            "new item": blind.select(early=early, interest=True, **fast).seeds,
        }
        if (folder / f"{item}.interest.tsv").exists():
            seeds["peer"] = network.select(opinions=values(folder / f"{item}.interest.tsv"), **fast).seeds
        # A seed may be known only to the ratings.
        nets = {
            name: network.evaluate(chosen, opinions={**dict.fromkeys(chosen, 0), **truth}, seed=1).net
            for name, chosen in seeds.items()
        }
        rows.append({**nets, "predicted": plan.next_adopters, "observed": len(truth)})
    table = pd.DataFrame(rows)
    header(folder.name, "net opinion", "lead over reach")
    for name in table.columns[:-2]:
        lead = table[name] - table.reach
        row(name, f"{table[name].mean():.1f}", f"{lead.mean():+.1f} ± {2.045 * lead.sem():.1f}")
    print(f"Adopters predicted over observed {table.predicted.sum() / table.observed.sum():.2f}.")
    print(f"Training {training:.0f} s; a saved model to a plan {planning:.1f} s.\n", flush=True)


def recall(folder: Path, top: int = 20) -> None:
    """Ranks every item that a user has not taken up in train.csv, and looks for those of test.csv."""
    from implicit.als import AlternatingLeastSquares

    train, test = (pd.read_csv(folder / name)[["user", "item"]] for name in ("train.csv", "test.csv"))
    model = pyoim.train(train, implicit=True)
    users, items = pd.Index(model.users), pd.Index(model.items)
    test = test[test.user.isin(users) & test.item.isin(items)]
    seen, wanted = (
        sp.csr_matrix(
            (np.ones(len(part)), (users.get_indexer(part.user), items.get_indexer(part.item))),
            shape=(len(users), len(items)),
        )
        for part in (train, test)
    )
    chances = model.predict(np.repeat(users, len(items)), np.tile(items, len(users)), horizon=0.1)
    scores = {"oim": chances.reshape(seen.shape)}
    for factors, penalty, alpha in [(100, 0.01, 1), (32, 10, 1), (64, 30, 2), (128, 50, 3)]:
        als = AlternatingLeastSquares(factors, penalty, alpha, random_state=0)
        als.fit(seen, show_progress=False)
        scores[f"ALS: {factors} factors, penalty {penalty}, alpha {alpha}"] = (
            als.user_factors @ als.item_factors.T
        )
    header(folder.name, f"Recall@{top}")
    counts = np.asarray(wanted.sum(1)).ravel()
    for name, score in scores.items():
        best = np.argpartition(np.where(seen.toarray() > 0, np.inf, -score), top)[:, :top]
        hits = np.take_along_axis(wanted.toarray(), best, 1).sum(1)
        row(name, f"{np.mean(hits[counts > 0] / counts[counts > 0]):.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="*")
    parser.add_argument("--recall", type=Path, help="a folder with train.csv and test.csv")
    parser.add_argument("-k", type=int, default=50)
    args = parser.parse_args()
    warnings.simplefilter("ignore", pyoim.InputWarning)
    for folder in args.folders:
        backtest(folder, args.k)
    if args.recall:
        recall(args.recall)


if __name__ == "__main__":
    main()
