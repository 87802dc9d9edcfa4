"""Objects from other libraries are read by the rules of files."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyoim
import pytest

CHAIN = nx.DiGraph([(0, 1, {"p": 1.0}), (1, 2, {"p": 0.0})])


@pytest.mark.parametrize(
    ("graph", "flags"),
    [
        (CHAIN, {}),
        (CHAIN.edges, {}),
        (CHAIN.edges(data=True), {}),
        (list(CHAIN.edges(data=True)), {}),
        (igraph.Graph.from_networkx(CHAIN), {}),
        (pa.table({"source": [0, 1], "target": [1, 2], "p": [1.0, 0.0]}), {}),
        (nx.to_numpy_array(CHAIN, weight="p"), {"read_as": "matrix", "weights": "file"}),
        (nx.to_pandas_adjacency(CHAIN, weight="p"), {"read_as": "matrix", "weights": "file"}),
        (np.array([[0, 5, 6, 7], [1, 6, 7, 8]]), {}),
    ],
)
def test_every_form_of_a_graph_gives_the_same_reach(graph, flags):
    assert pyoim.evaluate(graph, [0], **flags).net == 2


def test_a_mask_and_a_series_say_whom_they_mean():
    graph = nx.DiGraph([(2, 1), (1, 0)])
    assert pyoim.select(graph, k=1, exclude=[True, False, False]).seeds == [1]
    assert pyoim.select(graph, k=1, exclude=pd.Series({2: True, 0: False})).seeds == [1]
    with pytest.warns(pyoim.InputWarning, match="by its labels"):
        assert pyoim.evaluate(graph, [0], opinions=pd.Series([0.5, 1, 1])).net == 0.5


def test_a_missing_value_is_no_user():
    with pytest.warns(pyoim.InputWarning, match="missing"):
        assert pyoim.Network([(pd.NA, "a"), ("a", "b"), ("b", pd.NaT)]).users == ["a", "b"]
