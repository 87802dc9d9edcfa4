"""A reused network gives what a fresh call with the same keywords does."""

import pickle

import pandas as pd
import pyoim
import pytest

BUILT = {"seed": 1, "simulations": 200, "negative_weight": 2, "sensitivity": 1, "threads": 2, "tau": 0.4}
CALLS = [
    {"negative_weight": 5},
    {"negative_weight": 0},
    {"simulations": 64},
    {"seed": 2},
    {"seed": None},
    {"trace": True},
    {"sensitivity": 3},
    {"threads": 1},
    {"memory": "1GB"},
    {"tau": 1.0},
    {"neutral": 2.0},
    {"interest": True, "horizon": 3},
    {"interest": False, "opinion": "expected"},
    {"interest": False, "known_ratings": True},
]


def results(plan):
    return {key: value for key, value in plan.to_dict().items() if key not in ("seconds", "warnings")}


@pytest.mark.parametrize("interest", [True, False])
@pytest.mark.parametrize("call", CALLS, ids=str)
def test_a_call_overrides_what_the_network_was_built_with(model, tmp_path, interest, call):
    model.save(tmp_path / "model")
    built = {"model": tmp_path / "model", "item": 3, "interest": interest, **BUILT}
    network = pickle.loads(pickle.dumps(pyoim.Network(**built)))
    fresh = built | {name: value for name, value in call.items() if value is not None}
    assert results(network.select(3, epsilon=0.1, **call)) == results(pyoim.select(k=3, epsilon=0.1, **fresh))
    assert results(network.evaluate([1, 2], **call)) == results(pyoim.evaluate(seeds=[1, 2], **fresh))


@pytest.mark.parametrize("call", [{"weights": "uniform"}, {"diffusion": "lt"}, {"undirected": True}], ids=str)
def test_what_a_call_cannot_change_is_refused(edges, call):
    with pytest.raises(ValueError, match="settled when a Network is built"):
        pyoim.Network(edges).select(2, **call)


@pytest.mark.parametrize("call", [{"opinion": "threshold"}, {"period": "2d", "lift": 3}])
def test_a_call_that_changes_the_question_gets_its_word_of_mouth(data, edges, call):
    actions = pd.read_csv(data / "actions.csv")
    model, item = pyoim.train(actions, graph=edges, implicit=True), actions.item.max()
    built = pyoim.Network(model=model, item=item)
    assert built.select(3, quiet=True, **call).net == model.select(item, k=3, quiet=True, **call).net
