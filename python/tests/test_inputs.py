"""Every form of a problem gives the command's answer, in the caller's own nodes."""

import inspect
import json
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyoim
import pytest
import rustworkx as rx
import scipy.sparse as sp

FORMS = {
    "pandas": lambda edges: edges,
    "polars": lambda edges: pl.DataFrame({name: edges[name].tolist() for name in edges}),
    "shuffled": lambda edges: edges.sample(frac=1, random_state=0).iloc[:, ::-1],
    "categories": lambda edges: edges.astype({"source": "category"}),
    "list": lambda edges: list(edges.itertuples(index=False, name=None)),
    "networkx": lambda edges: nx.from_pandas_edgelist(edges, edge_attr=True, create_using=nx.DiGraph),
    "multigraph": lambda edges: nx.MultiDiGraph(FORMS["networkx"](edges)),
    "igraph": lambda edges: igraph.Graph.TupleList(FORMS["list"](edges), True, edge_attrs="probability"),
    "rustworkx": lambda edges: rx.networkx_converter(FORMS["networkx"](edges)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", [int, "u{}".format], ids=["integers", "text"])
def test_each_form_gives_the_commands_answer(form, name, oim, edges, tmp_path):
    rng = np.random.default_rng(0)
    edges = edges.map(name).assign(probability=rng.integers(1, 20, len(edges)) / 100)
    opinions = {user: int(rng.integers(-1, 2)) for user in edges.source}
    edges.to_csv(tmp_path / "graph.csv", index=False)
    pd.Series(opinions).to_csv(tmp_path / "opinions.csv", header=False)
    files = ["--graph", tmp_path / "graph.csv", "--opinions", tmp_path / "opinions.csv"]
    expected = oim("select", *files, "-k", 5, "--seed", 7, "--epsilon", 0.02)

    plan = pyoim.select(FORMS[form](edges), k=5, opinions=opinions, seed=7, epsilon=0.02)
    assert [str(seed) for seed in plan.seeds] == expected["seeds"]
    assert all(type(seed) is type(name(0)) for seed in plan.seeds)
    assert (plan.net, plan.stderr) == (expected["net"], expected["stderr"])
    assert plan.to_dict().keys() == expected.keys()
    assert (plan.sensitivity, plan.notes) == (expected["sensitivity"], expected["notes"])


def test_a_path_and_a_matrix_give_the_commands_answer(oim, data, edges):
    expected = oim("select", "--graph", data / "graph.csv", "--opinions", data / "opinions.csv", "-k", 4)
    opinions = pd.read_csv(data / "opinions.csv").opinion.to_numpy()
    matrix = sp.coo_array((np.ones(len(edges)), (edges.source, edges.target)), shape=(300, 300))
    for graph, given in [(data / "graph.csv", data / "opinions.csv"), (matrix, opinions)]:
        plan = pyoim.select(graph, k=4, opinions=given, quiet=True)
        assert (plan.seeds, plan.net) == ([int(seed) for seed in expected["seeds"]], expected["net"])


def test_a_row_of_a_matrix_influences_a_column():
    assert pyoim.evaluate(sp.csr_array([[0, 0.25], [0, 0]]), [1]).net == 1
    assert pyoim.evaluate(sp.csr_array([[0, 0.25], [0, 0]]), [0]).net == pytest.approx(1.25, abs=0.06)


def test_nodes_stay_the_callers_own_and_apart():
    nodes = [
        (0, 1),
        ("0", 1),
        1,
        "1",
        " 1",
        "1.0",
        "NA",
        "",
        2.5,
        frozenset("ab"),
        object(),
        10**30,
        "e\u0301",
        "é",
    ]
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edge((0, 1), "1", probability=1)
    plan = pyoim.evaluate(graph, [(0, 1)], quiet=True)
    assert plan.reach == {node: float(node in [(0, 1), "1"]) for node in nodes}
    for node in nodes:
        assert pyoim.select(graph, 1, opinions={node: 1}, exclude={(0, 1)} - {node}, quiet=True).seeds == [
            node
        ]


@pytest.mark.parametrize("graph", [nx.path_graph(2), igraph.Graph([(0, 1)]), rx.generators.path_graph(2)])
def test_an_undirected_edge_acts_both_ways(graph):
    assert [pyoim.evaluate(graph, [seed]).net for seed in (0, 1)] == [2, 2]


def test_a_weight_is_never_dropped_in_silence():
    with pytest.warns(pyoim.InputWarning, match="weight 4 on line 1 is no probability") as caught:
        plain = pyoim.evaluate(nx.karate_club_graph(), [0])
    assert caught[0].filename == __file__
    assert (plain.weights, pyoim.evaluate(nx.karate_club_graph(), [0], weights="strength").weights) == (
        "cascade",
        "strength",
    )


def test_bad_input_raises_the_commands_message(oim, tmp_path):
    (tmp_path / "graph.csv").write_text("source,target,probability\n1,2,0.5\n2,3,1.5\n")
    with pytest.raises(ValueError) as expected:
        oim("select", "--graph", tmp_path / "graph.csv", "-k", 1)
    with pytest.raises(ValueError, match="line 3") as found:
        pyoim.select(tmp_path / "graph.csv", 1)
    assert str(found.value) == str(expected.value)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"opinions": {0: 2}}, "not between -1 and 1"),
        ({"opinions": {0: "good"}}, "opinion"),
        ({"opinions": [1, 1]}, "one for each of 3"),
        ({"opinions": {"x": 1}}, "none of its ids"),
        ({"include": [0, 9]}, "there is no user"),
        ({"weights": "heavy"}, "possible values"),
        ({"k": -1}, "invalid value"),
        ({"k": None}, "required"),
        ({"graph": 3}, "cannot read a table"),
        ({"graph": sp.csr_array((2, 3))}, "square"),
        ({"graph": np.eye(3)}, "square array"),
        ({"graph": pd.DataFrame({"source": [1, "1"], "target": [2, 2]})}, "one id"),
        ({"graph": nx.DiGraph([(0, 1, {"probability": 0.5}), (1, 2)])}, "missing"),
    ],
)
def test_bad_input_is_refused(flags, words):
    with pytest.raises(ValueError, match=words):
        pyoim.select(**{"graph": nx.path_graph(3), "k": 1, **flags})


@pytest.mark.parametrize("value", [True, False, None])
def test_a_misspelt_keyword_is_refused(value):
    with pytest.raises(TypeError, match="certify"):
        pyoim.select(nx.path_graph(3), 1, certfy=value)


def test_signatures_and_docstrings_name_the_keywords():
    for function in (pyoim.select, pyoim.Network.select, pyoim.Model.select):
        assert inspect.signature(function).parameters["certify"].annotation == bool | None
        assert "certify: Also bound" in function.__doc__


def test_the_readers_warnings_are_pythons():
    frame = pd.DataFrame({"source": [1, 2, None], "target": [2, 2, 3]})
    with pytest.warns(pyoim.InputWarning) as caught:
        plan = pyoim.select(frame, 1, probability=0.3)
    assert [str(warning.message) for warning in caught] == plan.warnings
    assert all(word in " ".join(plan.warnings) for word in ["self-loops", "missing", "no effect"])


def test_the_sensitivity_waits_until_it_is_needed(edges, tmp_path):
    plans = [pyoim.select(edges, k=2, epsilon=0.05) for _ in range(3)]
    assert plans[0].seconds["sensitivity"] == 0
    assert "times 0.5" in str(plans[0])
    assert [scenario["factor"] for scenario in plans[0].sensitivity] == [0.5, 2]
    assert plans[0].seconds["sensitivity"] > 0
    assert pickle.loads(pickle.dumps(plans[1])).to_dict()["sensitivity"] == plans[0].sensitivity
    plans[2].save(tmp_path)
    assert json.loads((tmp_path / "plan.json").read_text())["sensitivity"] == plans[0].sensitivity


STARS = [("ann", "x"), ("ann", "y"), ("ann", "z"), ("bo", "x"), ("bo", "y"), ("cy", "x")]


@pytest.mark.parametrize("form", [dict, pd.Series, lambda flags: pd.Series(flags, dtype=object)])
def test_a_mask_by_label_excludes_only_those_who_are_true(form):
    flags = form({"ann": True, "bo": False})
    assert pyoim.select(STARS, k=1, exclude=flags, weights="uniform", probability=1).seeds == ["bo"]


@pytest.mark.parametrize(
    "flags",
    [
        {"ann": 1, "bo": 0},
        {"ann": False, "bo": "asked"},
        pd.Series({"ann": "No"}),
        np.array([0, 1, 0, 0]),
        pd.Series([False, True]),
    ],
)
def test_what_only_looks_like_a_mask_is_refused(flags):
    with pytest.raises(ValueError, match="mask"):
        pyoim.select(STARS, k=1, exclude=flags)


@pytest.mark.parametrize(
    "listed", [["ANN"], ["Ann Lee <ann>"], pd.Series([3], pd.Index(["ann"], name="user"))]
)
def test_an_exclusion_holds_in_another_form(listed):
    assert pyoim.select(STARS, k=1, exclude=listed, weights="uniform", probability=1).seeds == ["bo"]


def test_a_number_among_integers_is_no_doubtful_text():
    plan = pyoim.select(STARS, costs={"ann": 1.125, "bo": 3}, default_cost=9, budget=2)
    assert plan.seeds == ["ann"]


@pytest.mark.parametrize("form", [np.array, pd.Series, pl.Series])
def test_a_tuple_of_arrays_is_sources_and_targets(form):
    sources, targets = form([4, 4, 0]), form([0, 1, 2])
    assert pyoim.evaluate((sources, targets), [4]).net == 4
    assert pyoim.evaluate((sources, targets, form([1.0, 0.5, 0.0])), [4]).net == pytest.approx(2.5, abs=0.05)


def test_a_model_in_memory_serves_as_its_file_does(model, tmp_path):
    model.save(tmp_path / "model")
    expected = pyoim.select(model=tmp_path / "model", item=3, k=3).seeds
    network = pickle.loads(pickle.dumps(pyoim.Network(model=model, item=3)))
    assert network.select(3).seeds == pyoim.select(model=model, item=3, k=3).seeds == expected
