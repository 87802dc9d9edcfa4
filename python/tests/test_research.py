import networkx as nx
import numpy as np
import pandas as pd
import pyoim
import pytest


@pytest.fixture
def chain():
    return pyoim.Network([("a", "b", 0.5), ("b", "c", 1.0)], opinions={"a": 0, "b": -1, "c": 1})


def test_raw_samples_agree_with_the_exact_chances(chain):
    sets, roots = chain.reverse_reachable_sets(30_000)
    assert sets.toarray()[roots == 2].mean(0) == pytest.approx([0.5, 1, 1], abs=0.02)
    assert chain.to_scipy().toarray().tolist() == [[0, 0.5, 0], [0, 0, 1], [0, 0, 0]]
    assert chain.marginal_gains(["c"], 4000) == pytest.approx([-0.5, -1, 0], abs=0.03)
    plans = pyoim.compare(chain, [["c"], ["b"], ["c"]])
    assert [plan.difference for plan in plans] == [0, -1, 0]


def test_a_function_that_fails_is_recorded_and_the_run_goes_on(data, tmp_path):
    (tmp_path / "own.toml").write_text(f"[data]\ngraph = '{data / 'graph.csv'}'")
    algorithms = {
        "First": lambda graph, opinions, k: np.arange(k),
        "Broken": lambda graph, opinions, k, seed: 1 / 0,
    }
    keys = {"experiment.ks": [3], "experiment.algorithms": ["imm"], "experiment.repeats": 2}
    results = pyoim.experiment(tmp_path / "own.toml", algorithms, set=keys, out=tmp_path / "out", quiet=True)
    assert list(results.to_pandas().algorithm) == ["imm", "First"]
    assert ["ZeroDivisionError" in failure["cause"] for failure in results.failures] == [True, True]


def test_a_models_arrays_given_back_make_the_same_plan(model, edges):
    ours = model.select(3, k=5, neutral=2.5)
    predictions = model.predict(model.users, 3)
    graph = nx.empty_graph(model.users, nx.DiGraph)
    graph.add_edges_from(edges.to_numpy().tolist())
    shared = {"k": 5, "neutral": 2.5, "scale": (1, 5)}
    for given, vectors in [
        (predictions, model.user_vectors),
        (
            dict(zip(model.users, predictions, strict=True)),
            dict(zip(model.users, model.user_vectors, strict=True)),
        ),
        (
            pd.DataFrame({"user": model.users, "item": 3, "rating": predictions}),
            pd.DataFrame(model.user_vectors, model.users),
        ),
    ]:
        assert pyoim.select(graph, predictions=given, user_vectors=vectors, **shared).seeds == ours.seeds


def test_goals_and_rivals_take_the_callers_nodes():
    graph = nx.DiGraph([((0, 0), (0, fan)) for fan in range(1, 6)] + [((1, 0), (1, 1)), ((1, 0), (1, 2))])
    groups = {node: f"row {node[0]}" for node in graph}
    assert pyoim.select(graph, 1, groups=groups, only="row 1").seeds == [(1, 0)]
    assert pyoim.select(graph, target=7, groups=groups).to_pandas("groups").share.tolist() == [1, 1]
    assert pyoim.Network(graph).select(1, rival=[(0, 0)], deadline=1).rival_reach == 6
    assert (
        pyoim.select(graph, 1, values={(1, 1): 50}).seeds
        == pyoim.select(graph, 1, adopted=[(0, 0)]).seeds
        == [(1, 0)]
    )
    everyone = dict.fromkeys(graph, 1)
    plans = pyoim.select_each(graph, 1, items=[everyone, everyone], exclusive=True)
    assert sorted(plan.seeds[0] for plan in plans) == [(0, 0), (1, 0)]


def test_a_frame_with_dates_is_forecast_and_backtested(data, edges):
    ratings = pd.read_csv(data / "ratings.csv").sample(frac=1, random_state=0)
    ratings["date"] = pd.date_range("2020-01-01", periods=len(ratings), freq="6h")
    model = pyoim.train(ratings, edges, epochs=1)
    assert model.select(3, k=2, interest=True, period="30d").period == 30 * 86_400
    found = pyoim.backtest(ratings, edges, 3, cut="80%", lists=[[1, 2, 3]], items=6, epochs=1)
    assert len(found.lists) == 5 and found.cuts[0]["adoptions"] > 0


def test_a_later_wave_counts_only_what_it_adds(tmp_path):
    graph = nx.DiGraph([((hub, 0), (2, fan)) for hub in (0, 1) for fan in range(hub, 6 - 2 * hub)])
    graph.add_edges_from([((3, 0), (3, 1))])
    nx.set_edge_attributes(graph, 1.0, "probability")
    first = pyoim.select(graph, 1)
    first.save(tmp_path / "first")
    second = pyoim.select(graph, 1, after=tmp_path / "first")
    assert (first.seeds, first.net, second.seeds, second.net) == ([(0, 0)], 7, [(3, 0)], 2)


def test_a_trial_is_measured_from_mappings_and_frames():
    arms = {(user, "x"): "treated" if user % 2 else "control" for user in range(400)}
    bought = {(user, "x"): 1 for user in range(400) if user % 10 in (0, 1, 3)}
    trial = pyoim.measure(arms, bought)
    assert (trial.direct["effect"], trial.direct["treated"]["users"]) == (pytest.approx(0.2), 200)
    rows = pd.DataFrame({"user": range(400), "arm": list(arms.values()), "block": [0, 0, 1, 1] * 100})
    outcomes = pd.DataFrame({"user": [user for user, _ in bought], "outcome": 1})
    assert pyoim.measure(rows, outcomes).direct["effect"] == pytest.approx(0.2)
