"""Learned influence."""

import pickle

import networkx as nx
import pandas as pd
import pyoim
import pytest


def test_a_frame_of_dates_gives_the_commands_folder(oim, data, edges, model, tmp_path):
    actions = pd.read_csv(data / "actions.csv")
    learned = pyoim.learn(
        actions.assign(time=pd.to_datetime(actions.time, unit="s")), edges, out=tmp_path / "a"
    )
    expected = oim(
        "learn", "--actions", data / "actions.csv", "--graph", data / "graph.csv", "--out", tmp_path / "b"
    )
    assert (tmp_path / "a/edges.csv").read_bytes() == (tmp_path / "b/edges.csv").read_bytes()
    assert (learned.verdict, learned.held_out) == (expected["verdict"], expected["held_out"])
    plan = oim("select", "--influence", tmp_path / "b", "-k", 3)
    assert learned.select(3).seeds == [int(seed) for seed in plan["seeds"]]
    assert model.select(3, k=3, influence=learned, interest=True, quiet=True).weights == "learned"


@pytest.mark.filterwarnings("ignore:.*have done nothing")
def test_the_callers_nodes_come_back_and_survive_pickling(data, edges):
    def node(user):
        return f"@{user}" if user % 2 else ("user", user)

    graph = nx.DiGraph((node(source), node(target)) for source, target in edges.to_numpy().tolist())
    actions = [
        (node(user), item, time) for user, item, time in pd.read_csv(data / "actions.csv").to_numpy().tolist()
    ]
    learned = pickle.loads(pickle.dumps(pyoim.learn(actions, graph)))
    assert set(learned.probabilities) == set(graph.edges) and set(learned.acceptance) == set(graph)
    network = pickle.loads(pickle.dumps(pyoim.Network(influence=learned)))
    plan = network.select(4)
    assert plan.to_pandas().acceptance.tolist() == pytest.approx(
        [learned.acceptance[seed] for seed in plan.seeds]
    )
    assert learned.evaluate(plan.seeds).net == plan.net
    assert pyoim.evaluate(graph, plan.seeds, acceptance=dict.fromkeys(graph, 0)).net == 0


def test_a_thin_log_is_bad_input(edges):
    with pytest.raises(ValueError, match="too thin"):
        pyoim.learn([(0, "a", 1), (8, "a", 2)], edges)
