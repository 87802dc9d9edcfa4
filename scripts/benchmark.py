#!/usr/bin/env python3
"""Print the quality, time and peak memory of oim and its peers on a folder of instances.

A graph is `SET.WEIGHTS.tsv`, with rows `source target probability` and ids from 0; `oim export`
writes such files. Each graph is run with every `SET.ITEM.opinions.tsv` beside it. With --classic
it is run with everyone counting +1, which is the only problem that the peers solve.
All seeds are scored on fresh simulations by `oim evaluate`. As a peer, CyNetDiff scores them again.
"""

import argparse
import array
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measure import DEFAULT_OIM, header, medians, row, run

Edge = tuple[int, int, float]


@dataclass
class Result:
    solver: str
    seeds: list[str]
    process: float | None
    selection: float | None
    megabytes: float | None
    bound: float | None = None


def read_edges(graph: Path) -> tuple[int, list[Edge]]:
    edges = [(int(u), int(v), float(p)) for u, v, p in map(str.split, graph.read_text().splitlines())]
    return 1 + max(max(u, v) for u, v, _ in edges), sorted(edges)


def by_oim_and_pmc(
    args: argparse.Namespace, problem: list[object], pmc_graph: Path | None
) -> Iterator[Result]:
    variants = args.run or ["--threads 2", "--threads 1"]
    select = [args.oim, "select", *problem, "-k", args.k, "--simulations", 0, "--json", "--quiet"]
    commands = [[*select, *flags.split()] for flags in variants]
    runs = medians(commands + ([[args.pmc, pmc_graph, args.k, 200]] if pmc_graph else []), args.repeats)
    for flags, found in zip(variants, runs, strict=False):
        seconds, bound = found.json["seconds"]["select"], found.json.get("upper_bound")
        yield Result(f"oim {flags}", found.json["seeds"], found.seconds, seconds, found.megabytes, bound)
    if pmc_graph:
        seeds = re.findall(r"seed =\s*(\d+)", runs[-1].output)
        yield Result("PMC, 200 worlds", seeds, runs[-1].seconds, None, runs[-1].megabytes)


def by_subsim(args: argparse.Namespace, graph: Path, scratch: Path) -> Result:
    users, edges = read_edges(graph)
    # SUBSIM's fast sampler works out cascade weights itself, and misreads a file that lists them.
    cascade = graph.name.endswith(".cascade.tsv")
    rows = (f"{u} {v}" if cascade else f"{u} {v} {p}" for u, v, p in edges)
    (scratch / "graph").write_text("\n".join([f"{users} {len(edges)}", *rows]) + "\n")
    out = Path(tempfile.mkdtemp(dir=scratch))
    shared = [args.subsim, "-gname=graph", f"-dir={scratch}", f"-pdist={'wc' if cascade else 'weights'}"]
    run(*shared, "-func=format")
    found = run(*shared, "-func=im", f"-seedsize={args.k}", "-eps=0.02", f"-outpath={out}")
    seconds = re.findall(r"Time \(sec\): *([\d.]+)", found.output)
    seeds = next((out / "seed").iterdir()).read_text().split()
    # It may pick an id that no edge mentions, which is no user to the judge.
    linked = {str(user) for u, v, _ in edges for user in (u, v)}
    seeds = [seed for seed in seeds if seed in linked]
    return Result("SUBSIM, ε = 0.02", seeds, None, float(seconds[-1]), found.megabytes)


def by_pynetim(args: argparse.Namespace, graph: Path) -> Result:
    import pynetim

    _, edges = read_edges(graph)
    network = pynetim.IMGraph(
        [(u, v) for u, v, _ in edges], [p for *_, p in edges], directed=True, renumber=False
    )
    started = time.perf_counter()
    seeds = pynetim.IMMAlgorithm(network, model="IC", epsilon=0.15).run(args.k)
    return Result("PyNetIM IMM", [str(seed) for seed in seeds], None, time.perf_counter() - started, None)


class CyNetDiff:
    """An independent simulator, as a judge."""

    def __init__(self, graph: Path, opinions: Path | None) -> None:
        from cynetdiff.models import IndependentCascadeModel

        users, edges = read_edges(graph)
        values = (
            {int(u): float(o) for u, o in map(str.split, opinions.read_text().splitlines())}
            if opinions
            else {}
        )
        users = max([users - 1, *values]) + 1
        starts = [0] * (users + 1)
        for source, _, _ in edges:
            starts[source + 1] += 1
        for user in range(users):
            starts[user + 1] += starts[user]
        self.model: Any = IndependentCascadeModel(
            array.array("I", starts[:-1]),
            array.array("I", (v for _, v, _ in edges)),
            activation_probs=array.array("f", (p for *_, p in edges)),
            payoffs=array.array("f", (values.get(user, 0.0 if opinions else 1.0) for user in range(users))),
            rng=1,
        )

    def score(self, seeds: list[str], simulations: int) -> tuple[float, float, float]:
        """The mean, its standard error, and the seconds taken."""
        self.model.set_seeds([int(seed) for seed in seeds])
        started, outcomes = time.perf_counter(), []
        for _ in range(simulations):
            self.model.reset_model()
            self.model.advance_until_completion()
            outcomes.append(self.model.compute_payoffs())
        seconds, mean = time.perf_counter() - started, sum(outcomes) / simulations
        return mean, sum((outcome - mean) ** 2 for outcome in outcomes) ** 0.5 / simulations, seconds


def instance(args: argparse.Namespace, graph: Path, opinions: Path | None, scratch: Path) -> None:
    name = graph.stem + ("." + opinions.name.split(".")[1] if opinions else "")
    if not re.search(args.only, name):
        return
    problem: list[object] = ["--graph", graph, *(["--opinions", opinions] if opinions else [])]
    results = list(by_oim_and_pmc(args, problem, graph if args.pmc and opinions is None else None))
    if opinions is None:
        results += [by_subsim(args, graph, scratch)] if args.subsim else []
        results += [by_pynetim(args, graph)] if "pynetim" in args.peer else []

    def evaluate(seeds: list[str], *flags: object) -> dict[str, Any]:
        (scratch / "seeds").write_text("\n".join(["user", *seeds]))
        judge = [
            args.oim,
            "evaluate",
            *problem,
            "--seeds",
            scratch / "seeds",
            "--simulations",
            args.simulations,
        ]
        return run(*judge, "--json", "--quiet", *flags).json

    scores: dict[tuple[str, ...], dict[str, Any]] = {}
    for result in results:
        key = tuple(result.seeds)
        found = scores[key] = scores.get(key) or evaluate(result.seeds)
        figures = [
            (result.process, ".2f"),
            (result.selection, ".3f"),
            (result.megabytes, ".0f"),
            (result.bound, ".1f"),
        ]
        cells = ("" if value is None else format(value, style) for value, style in figures)
        row(name, result.solver, f"{found['net']:.2f} ± {found['stderr']:.2f}", *cells)
    if "cynetdiff" in args.peer:
        seeds, count = results[0].seeds, args.peer_simulations
        ours = evaluate(seeds, "--threads", 1)["seconds"]["evaluate"] / args.simulations
        net, stderr, seconds = CyNetDiff(graph, opinions).score(seeds, count)
        judge = (
            f"first seeds by CyNetDiff, {1000 * seconds / count:.2f} ms a cascade (oim: {1000 * ours:.2f})"
        )
        row(name, judge, f"{net:.2f} ± {stderr:.2f}", "", "", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("--run", action="append", help="flags for one run of oim select; repeatable")
    parser.add_argument("--classic", action="store_true", help="ignore the opinions")
    parser.add_argument("--only", default="", help="a pattern that an instance's name must match")
    parser.add_argument("--pmc", type=Path, help="the binary of Pruned Monte-Carlo")
    parser.add_argument("--subsim", type=Path, help="the binary of SUBSIM")
    parser.add_argument("--peer", action="append", default=[], choices=["cynetdiff", "pynetim"])
    parser.add_argument("-k", type=int, default=50)
    parser.add_argument(
        "--repeats", type=int, default=1, help="runs of oim and PMC, of which the median counts"
    )
    parser.add_argument("--simulations", type=int, default=10_000)
    parser.add_argument("--peer-simulations", type=int, default=1000)
    args = parser.parse_args()

    header("instance", "solver", "net opinion", "process (s)", "selection (s)", "peak (MB)", "upper bound")
    with tempfile.TemporaryDirectory() as scratch:
        for graph in sorted(
            path for path in args.folder.glob("*.tsv") if not path.name.endswith("opinions.tsv")
        ):
            items = sorted(args.folder.glob(f"{graph.name.split('.')[0]}.*.opinions.tsv"))
            for opinions in [None] if args.classic else items:
                instance(args, graph, opinions, Path(scratch))


if __name__ == "__main__":
    main()
