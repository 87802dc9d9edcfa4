#!/usr/bin/env python3
"""Time `pyoim` against the command, PyNetIM and CyNetDiff. Both graphs are files from `oim export`."""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
import pyoim
import scipy.sparse as sp
from benchmark import CyNetDiff, by_pynetim
from measure import DEFAULT_OIM, header, row, run


def seconds(work: Callable[[], Any], repeats: int = 7) -> str:
    """The median time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return f"{statistics.median(times):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("selected", type=Path, help="the graph on which seeds are chosen")
    parser.add_argument("simulated", type=Path, help="the graph on which they are judged 1,000 times")
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("-k", type=int, default=50)
    parser.add_argument("--no-pynetim", action="store_true")
    args = parser.parse_args()

    frame = pd.read_csv(args.selected, sep="\t", names=["source", "target", "probability"])
    size = frame[["source", "target"]].to_numpy().max() + 1
    graphs = {
        "a frame": frame,
        "a SciPy matrix": sp.csr_array((frame.probability, (frame.source, frame.target)), shape=(size, size)),
        "NetworkX": nx.from_pandas_edgelist(frame, edge_attr=True, create_using=nx.DiGraph),
    }
    judge = pyoim.Network(frame, simulations=20_000, seed=1)
    command = [args.oim, "select", "--graph", args.selected, "-k", args.k, "--json", "--quiet"]

    header("what", "seconds", "spread")
    row("import pyoim, with the interpreter", seconds(lambda: run(sys.executable, "-c", "import pyoim")), "")
    row(
        "the command",
        seconds(lambda: run(*command)),
        f"{judge.evaluate(run(*command).json['seeds']).net:.1f}",
    )
    for name, graph in graphs.items():
        spread = judge.evaluate(pyoim.select(graph, args.k)).net
        row(f"from {name}", seconds(lambda: pyoim.select(graph, args.k)), f"{spread:.1f}")  # noqa: B023
    if not args.no_pynetim:
        peer = by_pynetim(args, args.selected)
        row(peer.solver, f"{peer.selection:.1f}", f"{judge.evaluate(peer.seeds).net:.1f}")

    network, simulator = pyoim.Network(args.simulated), CyNetDiff(args.simulated, None)
    for seeds in (network.select(k).seeds for k in (1, args.k)):
        ours = seconds(lambda: [network.evaluate(seeds, simulations=100).net for _ in range(1000)], 1)  # noqa: B023
        theirs = sum(simulator.score(seeds, 100)[2] for _ in range(1000))
        row(f"1,000 calls of evaluate, {len(seeds)} seeds", f"{ours}; CyNetDiff {theirs:.3f}", "")


if __name__ == "__main__":
    main()
