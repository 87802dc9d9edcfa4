"""The runs, from the most telling to the least. Each yields its rows as it has them."""

from __future__ import annotations

import filecmp
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median

from command import Command, Failure, Result
from table import Row

#: Users, items, ratings and edges of each generated set. --quick takes a hundredth of each.
GENERATED = {
    "1-million-ratings": (6_000, 4_000, 1_000_000, 100_000),
    "10-million-ratings": (70_000, 10_000, 10_000_000, 700_000),
    "20-million-edges": (2_000_000, 1_000, 10_000, 20_000_000),
}
SOFTWARE_ADAPTERS = ("llvmpipe", "swiftshader")


@dataclass
class Bench:
    oim: Command
    device: str
    threads: int
    quick: bool
    #: Once the self-test has failed, trainings go without it, to show how wrong the device is.
    skips_self_test: bool = False

    @property
    def label(self) -> str:
        return f"{self.device} (which failed its self-test)" if self.skips_self_test else self.device

    def has(self, dataset: str) -> bool:
        return (self.oim.work / "datasets" / dataset).is_dir()

    def generated(self, name: str) -> str:
        """Makes the set unless it is there, and returns its folder."""
        folder = f"{name}-quick" if self.quick else name
        if not (self.oim.work / folder / "opinions.csv").exists():
            sizes = zip(["users", "items", "ratings", "edges"], GENERATED[name])
            flags = [f"--{flag}={size // 100 if self.quick else size}" for flag, size in sizes]
            self.oim("generate", *flags, "--out", folder)
        return folder

    def graph(self, name: str) -> list[str]:
        """The flags for a public or a generated set's links."""
        return ["--graph", f"{self.generated(name)}/graph.csv"] if name in GENERATED else ["--dataset", name]

    def real_or_generated(self, name: str) -> str:
        return name if self.has(name) else "1-million-ratings"

    def train(self, name: str, device: str, *flags: object, out: str = "model", threads: int = 0) -> Result:
        data = [
            *self.graph(name),
            *(["--ratings", f"{self.generated(name)}/ratings.csv"] if name in GENERATED else []),
        ]
        # Quick runs have the same settings on both devices, since so short a training has not converged.
        brief = ["--epochs", 2, "--rank", 2, "--traits", 2, "--tuned-for", "gpu"] if self.quick else []
        hardware = ["--device", device, "--threads", threads or self.threads]
        hardware += ["--skip-self-test"] if self.skips_self_test else []
        return self.oim("train", *data, *hardware, *brief, *flags, "--out", out)

    def select(self, name: str, threads: int, *flags: object) -> Result:
        problem = [*self.graph(name), "--weights", "cascade", "-k", 50, "--sensitivity", 1]
        return self.oim("select", *problem, *flags, "--threads", threads)


def times(training: Result) -> str:
    timing = training.json["timing"]
    epoch = f" of {median(timing['epochs']):.2f} s" if timing["epochs"] else ""
    return (
        f"{training.seconds:.1f} s: {timing['device']:.1f} s to open the device,"
        f" {timing['biases']:.1f} s of factorisation, {timing['first_batch']:.1f} s for the first batch,"
        f" {training.json['epochs']} epochs{epoch}"
    )


def self_test(bench: Bench) -> Iterator[Row]:
    try:
        trials = bench.oim("devices", "--device", bench.device, "--threads", bench.threads).json["devices"]
    except Failure:
        bench.skips_self_test = True
        raise
    name, difference = trials[0]["device"], trials[0]["difference"]
    yield Row.checked(f"Self-test of {name}", f"largest relative error {difference:.2g}", "passes", True)
    if any(adapter in name.lower() for adapter in SOFTWARE_ADAPTERS):
        yield Row.failed("The device", "it is a software adapter, and no GPU")
    for trial in trials:
        yield Row(
            f"Ratings a second in the epochs, on {trial['device']}", f"{trial['ratings_per_second']:,.0f}"
        )


def accuracy(name: str) -> Callable[[Bench], Iterator[Row]]:
    """The device against the CPU, each with its own defaults, and against itself."""

    def rows(bench: Bench) -> Iterator[Row]:
        if name == "epinions" and not bench.has(name):
            yield Row(name, "the kit does not have it")
            return
        data, device = bench.real_or_generated(name), bench.label
        first = bench.train(data, bench.device, out="first")
        yield Row(f"{data}: a first training on {device}", times(first))
        on_cpu = bench.train(data, "cpu")
        yield Row(f"{data}: a training on the CPU", times(on_cpu))
        found, expected = first.json["validation_rmse"], on_cpu.json["validation_rmse"]
        errors = f"{found:.4f} against {expected:.4f}"
        is_near = abs(found - expected) <= 0.002
        yield Row.checked(
            f"{data}: validation RMSE, on {device} and on the CPU", errors, "within 0.002", is_near
        )
        second = bench.train(data, bench.device, out="second")
        yield Row(f"{data}: a training on {device} again", times(second))
        is_same = filecmp.cmp(bench.oim.work / "first", bench.oim.work / "second", shallow=False)
        gap = abs(found - second.json["validation_rmse"])
        agreement = "the same file" if is_same else f"the files differ, and the RMSE by {gap:.1e}"
        yield Row.checked(f"{data}: two trainings on {device}", agreement, "the same file", is_same)

    return rows


def large(bench: Bench) -> Iterator[Row]:
    name = "10-million-ratings"
    on_device = bench.train(name, bench.device)
    yield Row(f"{name}: a training on {bench.label}", times(on_device))
    on_cpu = bench.train(name, "cpu")
    yield Row(f"{name}: a training on the CPU", times(on_cpu))
    errors = (f"{training.json['validation_rmse']:.4f}" for training in (on_device, on_cpu))
    yield Row(f"{name}: validation RMSE, on {bench.label} and on the CPU", " against ".join(errors))
    speed = on_cpu.seconds / on_device.seconds
    if bench.device != "cpu":
        yield Row.judged(f"{name}: speed over the CPU's", f"{speed:.1f}x", "3x", speed >= 3)


def published(bench: Bench) -> Iterator[Row]:
    """The network of the authors' PyTorch code, to set beside an epoch of that."""
    data = bench.real_or_generated("epinions")
    epochs = [] if bench.quick else ["--epochs", 3]
    training = bench.train(data, bench.device, "--architecture", "published", *epochs)
    epoch = f"{training.json['timing']['epochs'][-1]:.2f} s"
    yield Row(
        f"{data}: an epoch of the published network on {bench.label}, over nine tenths of the ratings", epoch
    )


def experiment(bench: Bench) -> Iterator[Row]:
    config = "configs/movielens.toml" if bench.has("ml-1m") else "configs/demo.toml"
    settings = ["--set", f"train.device={bench.device}", "--threads", bench.threads]
    settings += ["--set", f"train.skip-self-test={str(bench.skips_self_test).lower()}"]
    ended = bench.oim(config, "--quick", *settings, "--out", "experiment")
    figure = f"{ended.seconds:.0f} s; test RMSE {ended.json['accuracy']['rmse']:.4f}"
    yield Row(f"{config} --quick, on {bench.label}", figure)


def selection(bench: Bench) -> Iterator[Row]:
    """The fewest and the most threads come first, in case the time runs out."""
    name, most = "20-million-edges", bench.threads
    between = [2**power for power in range(1, (most - 1).bit_length())]
    plans = {}
    for threads in dict.fromkeys([most, 1, *between]):
        plan = bench.select(
            name, threads, "--opinions", f"{bench.generated(name)}/opinions.csv", "--simulations", 0
        )
        plans[threads], seconds = plan.json, plan.json["seconds"]
        figure = f"{seconds['select']:.2f} s, after {seconds['load']:.2f} s of loading"
        yield Row(f"{name}: 50 seeds with critics, --threads {threads}", figure)
        if threads == 1 < most:
            what = f"{name}: {most} threads against one"
            speed = seconds["select"] / plans[most]["seconds"]["select"]
            figure = f"{speed:.1f}x"
            yield Row.judged(what, figure, "10x", speed >= 10) if most >= 16 else Row(what, figure)
    lists = len({tuple(plan["seeds"]) for plan in plans.values()})
    if most > 1:
        figure = "the same" if lists == 1 else f"{lists} different lists"
        yield Row.checked(
            f"{name}: the seeds on all those numbers of threads", figure, "the same", lists == 1
        )


def classic(bench: Bench) -> Iterator[Row]:
    """What eIM or gIM on the GPU has to beat: weighted cascade, with no opinions."""
    for name in [*filter(bench.has, ["epinions"]), "20-million-edges"]:
        plan = bench.select(name, bench.threads, "--simulations", 1000).json
        figure = (
            f"{plan['seconds']['select']:.2f} s for a spread of {plan['net']:,.0f} +/- {plan['stderr']:.0f}"
        )
        yield Row(f"{name}: 50 seeds without opinions", figure)


def cores(bench: Bench) -> Iterator[Row]:
    data = bench.real_or_generated("ml-1m")
    alone, shared = (bench.train(data, "cpu", threads=threads).seconds for threads in (1, bench.threads))
    figure = f"{alone / shared:.1f}x: {shared:.1f} s against {alone:.1f} s"
    yield Row(f"{data}: a training on the CPU, {bench.threads} threads against one", figure)


RUNS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "self-test": self_test,
    "ml-1m": accuracy("ml-1m"),
    "large": large,
    "epinions": accuracy("epinions"),
    "published": published,
    "experiment": experiment,
    "selection": selection,
    "classic": classic,
    "cores": cores,
}
