"""Python is held to the command's rule for outputs, and to its limits."""

import subprocess
import sys

import pyoim
import pytest


def test_anyone_elses_file_is_refused(model, data, edges, tmp_path):
    for name in ("seeds.csv", "edges.csv", "model"):
        (tmp_path / name).write_text("mine")
    plan, influence = pyoim.select(edges, k=1), pyoim.learn(data / "actions.csv", edges)
    calls = [
        lambda: plan.save(tmp_path),
        lambda: influence.save(tmp_path),
        lambda: model.save(tmp_path / "model"),
        # An input that is absent would be the error if the work had begun.
        lambda: pyoim.select("absent.csv", k=1, out=tmp_path),
        lambda: pyoim.evaluate("absent.csv", [1], out=tmp_path),
        lambda: pyoim.learn("absent.csv", edges, out=tmp_path),
        lambda: pyoim.train("absent.csv", out=tmp_path / "model"),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="move it"):
            call()
    assert {file.read_text() for file in tmp_path.glob("[!.]*")} == {"mine"}


def test_an_input_is_not_written_over_and_a_trial_is_kept(edges, tmp_path):
    pyoim.select(edges, k=6, control=0.5, out=tmp_path)
    control = (tmp_path / "control.csv").read_text()
    with pytest.raises(ValueError, match="is an input"):
        pyoim.select(edges, k=2, exclude=tmp_path / "control.csv").save(tmp_path)
    with pytest.warns(pyoim.InputWarning, match="kept-1"):
        pyoim.select(edges, k=2, out=tmp_path)
    assert (tmp_path / "kept-1/control.csv").read_text() == control


def test_inputs_are_remembered_until_a_later_save(data, edges, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyoim.select(edges, k=2, out="out")
    pyoim.learn(data / "actions.csv", edges, out="out")
    plan = pyoim.select(edges, k=2, adopted="out/seeds.csv")
    influence = pyoim.learn(data / "actions.csv", "out/edges.csv")
    monkeypatch.chdir("out")
    for result in (plan, influence):
        with pytest.raises(ValueError, match="is an input"):
            result.save(".")


def test_guarded_ids_come_back():
    users = ["x;=1+1;", "@ann", "'=2"]
    actions = [(user, item, item + 0.1 * turn) for item in range(30) for turn, user in enumerate(users)]
    assert set(pyoim.learn(actions, [users[:2], users[1:]], quiet=True).acceptance) == set(users)


@pytest.mark.skipif(sys.platform != "linux", reason="it sets a limit on the address space")
@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("pyoim.Network([(1, 2)]).reverse_reachable_sets(10**11)", "at most 1,000,000,000"),
        ("pyoim.Network([(1, 2)]).reverse_reachable_sets(10**8)", "memory budget"),
        ("pyoim.select(coo_array(([1], ([0], [1])), shape=(15 * 10**8,) * 2), k=1)", "declares 1500000000"),
        ("pyoim.train([(user, 1, 5) for user in range(15_000)], jaccard=0.5)", "--max-neighbours"),
        ("pyoim.experiment('own.toml', set={'experiment.repeats': 3 * 10**9})", "experiment.repeats"),
    ],
)
def test_what_is_too_large_raises(call, words, tmp_path):
    (tmp_path / "own.toml").write_text('[data]\ngraph = "graph.csv"')
    limit = "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))"
    script = f"{limit}; import pyoim; from scipy.sparse import coo_array; {call}"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "ValueError" in done.stderr and words in done.stderr, done.stderr
