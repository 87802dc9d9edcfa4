"""A good guest in the interpreter."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pyoim
import pytest

ENDLESS = """
import pyoim
edges = [(user, (user * step + 1) % 5000) for user in range(5000) for step in (2, 3, 7)]
network = pyoim.Network(edges, quiet=True)
try:
    network.evaluate(range(500), simulations=50_000_000, quiet=False)
except KeyboardInterrupt:
    print(network.evaluate([], simulations=10).net)
"""


def work(arguments):
    network, model = arguments
    return (
        network.select(3),
        model.predict(0, 3),
        pyoim.train([(0, 0, 1), (0, 1, 5), (1, 1, 4)], epochs=1, device="cpu").users,
    )


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_other_processes_give_the_same_answers(method, edges, model):
    network = pyoim.Network(edges)
    plan, *rest = work((network, model))
    with multiprocessing.get_context(method).Pool(2) as pool:
        for other, *others in pool.map_async(work, [(network, model)] * 2).get(timeout=120):
            assert (other.seeds, other.net, others) == (plan.seeds, plan.net, rest)


def test_threads_share_a_network(edges):
    network = pyoim.Network(edges)
    with ThreadPoolExecutor(4) as pool:
        plans = list(pool.map(lambda threads: network.select(3, threads=threads), [1, 2, 2, 3]))
    assert len({(*plan.seeds, plan.net) for plan in plans}) == 1


def test_python_runs_while_rust_works(edges):
    network, started, turns = pyoim.Network(edges), threading.Event(), 0
    worker = threading.Thread(target=lambda: (started.set(), network.evaluate([0, 1], simulations=1_000_000)))
    worker.start()
    started.wait()
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert turns > 20


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell starts its background jobs with the signal ignored.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + ENDLESS
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            assert child.stderr.readline().startswith("Simulating: ")
            child.send_signal(signal.SIGINT)
            assert (child.communicate(timeout=60)[0], child.returncode) == ("0.0\n", 0)
        finally:
            child.kill()


def test_numpy_is_all_that_is_imported():
    script = "import sys, pyoim; pyoim.select([(0, 1)], 1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"pandas", "polars", "scipy", "networkx", "igraph", "rustworkx"}.isdisjoint(loaded.split())


def test_the_command_runs_an_experiment(oim, tmp_path):
    oim("init", tmp_path / "oim.toml")
    summary = oim(tmp_path / "oim.toml", "--quick", "--out", tmp_path / "run")["summary"]
    assert any(row["difference"] is not None for row in summary)
