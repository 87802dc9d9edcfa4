#!/usr/bin/env python3
"""Time oim and its peers in each regime of cascades, and draw spread against time.

Each graph is `SET.WEIGHTS.tsv`, as `oim export` writes it, and every user counts +1. Times are of the
whole process, and spreads are from fresh simulations. PaC-IM runs only on undirected graphs with one
probability; it reads its own binary form, which is written beforehand.
"""

import argparse
import array
import json
import re
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import accumulate
from pathlib import Path

from benchmark import read_edges
from measure import DEFAULT_OIM, Run, header, medians, row, run

EPSILONS = [0.9, 0.1, 0.03, 0.015, 0.01, 0.005, 0.002, 0.001]
WHOLE_PLAN = "oim, whole plan"
DEFAULTS, ONE_THREAD, PMC, PACIM = "oim, defaults", "oim, one thread", "PMC", "PaC-IM"
# Our seeds match a peer's if they spread this share as far.
MATCH = 0.999


@dataclass
class Point:
    instance: str
    k: int
    solver: str
    seconds: float
    spread: float


def pacim_graph(graph: Path, scratch: Path) -> tuple[Path, float] | None:
    """The graph in GBBS's binary form, with its one probability, if it is undirected and has only one."""
    users, edges = read_edges(graph)
    pairs = {(u, v) for u, v, _ in edges}
    if len({p for *_, p in edges}) > 1 or any((v, u) not in pairs for u, v in pairs):
        return None
    degrees = [0] * users
    for source, _, _ in edges:
        degrees[source] += 1
    size = 8 * (users + 4) + 4 * len(edges)
    head = array.array("Q", [users, len(edges), size, 0, *accumulate(degrees)])
    path = scratch / "graph_sym.bin"
    path.write_bytes(head.tobytes() + array.array("I", (v for _, v, _ in edges)).tobytes())
    return path, edges[0][2]


def seeds_of(solver: str, found: Run) -> list[str]:
    if solver == PMC:
        return re.findall(r"seed =\s*(\d+)", found.output)
    return found.output.split("seeds:")[1].split() if solver == PACIM else list(found.json["seeds"])


def measure(args: argparse.Namespace, graph: Path, k: int, scratch: Path) -> Iterator[Point]:
    plan: list[object] = [args.oim, "select", "--graph", graph, "-k", k, "--json", "--quiet"]
    select = [*plan, "--simulations", 0]
    commands = [(DEFAULTS, select), (WHOLE_PLAN, plan)]
    commands += [(ONE_THREAD, [*select, "--threads", 1, "--epsilon", epsilon]) for epsilon in EPSILONS]
    if args.pmc:
        commands.append((PMC, [args.pmc, graph, k, 200]))
    if args.pacim and (undirected := pacim_graph(graph, scratch)):
        # With no timed repeats, it solves the problem once.
        commands.append((PACIM, [args.pacim, undirected[0], "-k", k, "-UIC", undirected[1], "-t", 0]))
    spreads: dict[str, float] = {}
    for (solver, _), found in zip(
        commands, medians([words for _, words in commands], args.repeats), strict=True
    ):
        seeds = "\n".join(["user", *seeds_of(solver, found)])
        (scratch / "seeds").write_text(seeds)
        judge = [
            "evaluate",
            "--graph",
            graph,
            "--seeds",
            scratch / "seeds",
            "--simulations",
            args.simulations,
        ]
        if seeds not in spreads:
            spreads[seeds] = run(args.oim, *judge, "--json", "--quiet").json["net"]
        yield Point(graph.stem, k, solver, found.seconds, spreads[seeds])


def print_row(points: list[Point]) -> None:
    of = {point.solver: point for point in points}
    cells = [
        f"{of[name].spread:,.1f} in {of[name].seconds:.2f}" if name in of else ""
        for name in [DEFAULTS, PMC, PACIM]
    ]
    bar = MATCH * of[PMC].spread if PMC in of else float("inf")
    matching = [point.seconds for point in points if point.solver == ONE_THREAD and point.spread >= bar]
    ratio = f"{of[PMC].seconds / min(matching):.1f}×" if matching else "not reached" if PMC in of else ""
    row(
        points[0].instance.replace(".", ", "),
        f"{points[0].k:,}",
        cells[0],
        f"{of[WHOLE_PLAN].seconds:.2f}",
        *cells[1:],
        ratio,
    )


def draw(points: list[Point], path: Path) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "oim", "font.size": 8})
    instances, ks = (
        list(dict.fromkeys(point.instance for point in points)),
        sorted({point.k for point in points}),
    )
    columns = 2 * len(ks)
    figure, grid = plt.subplots(
        -(-len(instances) // 2), columns, figsize=(11, len(instances)), layout="constrained"
    )
    styles = {ONE_THREAD: "C0.-", DEFAULTS: "C0*", PMC: "C1s", PACIM: "C2^"}
    panels, handles = [(instance, k) for instance in instances for k in ks], {}
    for axes, (instance, k) in zip(grid.flat, panels, strict=False):
        own = [point for point in points if (point.instance, point.k) == (instance, k)]
        best = max(point.spread for point in own)
        for solver, style in styles.items():
            if line := [
                (point.seconds, 100 * point.spread / best) for point in own if point.solver == solver
            ]:
                (handles[solver],) = axes.semilogx(*zip(*line, strict=True), style, markersize=7)
        axes.set(title=f"{instance.replace('.', ', ')}, k = {k:,}", ylim=(97, 100.2), xlim=(0.01, 100))
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    figure.supxlabel("Seconds, whole process")
    figure.supylabel("Spread, % of the best in the panel")
    figure.legend(handles.values(), handles.keys(), loc="outside upper center", ncols=len(handles))
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("graphs", type=Path, nargs="+")
    parser.add_argument("--oim", type=Path, default=DEFAULT_OIM)
    parser.add_argument("--pmc", type=Path, help="the binary of Pruned Monte-Carlo")
    parser.add_argument("--pacim", type=Path, help="the binary of PaC-IM")
    parser.add_argument("-k", type=int, nargs="+", default=[50, 1000])
    parser.add_argument("--repeats", type=int, default=1, help="runs of each, of which the median counts")
    parser.add_argument("--simulations", type=int, default=10_000)
    parser.add_argument("--figure", type=Path, help="an SVG file to draw, which needs matplotlib")
    parser.add_argument("--points", type=Path, help="a JSON file for every measurement")
    args = parser.parse_args()

    header(
        "Instance",
        "k",
        "Defaults (s)",
        "Whole plan (s)",
        "PMC (s)",
        "PaC-IM (s)",
        "Faster than PMC, one thread",
    )
    points: list[Point] = []
    with tempfile.TemporaryDirectory() as scratch:
        for graph, k in ((graph, k) for graph in args.graphs for k in args.k):
            found = list(measure(args, graph, k, Path(scratch)))
            print_row(found)
            points += found
    if args.points:
        args.points.write_text(json.dumps([asdict(point) for point in points]))
    if args.figure:
        draw(points, args.figure)


if __name__ == "__main__":
    main()
