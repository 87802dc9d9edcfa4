"""Networks, plans and models."""

import json
import pickle
import re
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pyoim
import pytest


def test_a_network_gives_the_answers_of_its_graph(edges):
    network = pyoim.Network(edges, weights="uniform", probability=0.05, simulations=300)
    opinions = {0: -1, 5: 1, 7: 1, "newcomer": 1}
    for flags in [{}, {"opinions": opinions, "quiet": True}]:
        direct = pyoim.select(edges, 3, weights="uniform", probability=0.05, simulations=300, **flags)
        plan = network.select(3, **flags)
        assert (plan.seeds, plan.net) == (direct.seeds, direct.net)
        assert pyoim.evaluate(network, plan, **flags).net == plan.net
    with pytest.raises(ValueError, match="settled"):
        network.select(3, weights="cascade")


def test_a_plans_tables_agree_with_its_total(edges, tmp_path):
    plan = pyoim.select(edges, 4, certify=True, trace=True, epsilon=0.02, out=tmp_path)
    assert plan.to_pandas().user.tolist() == plan.to_polars()["user"].to_list() == plan.seeds
    assert plan.to_pandas().gain.sum() == pytest.approx(plan.net) == sum(plan.reach.values())
    assert plan.to_pandas("steps").net.iloc[-1] == pytest.approx(plan.net, abs=6 * plan.stderr)
    assert plan.upper_bound > plan.interval[0]
    cascade = plan.to_pandas("cascade")
    assert cascade[cascade.step == 0].target.tolist() == plan.seeds
    assert len(cascade.dropna().merge(edges)) == len(cascade) - 4
    assert json.loads((tmp_path / "plan.json").read_text())["net"] == plan.net


def test_a_picture_keeps_text_as_text():
    plan = pyoim.select(nx.DiGraph([("<script>a&b", "other")]), 1)
    assert "<script>a&b" in {element.text for element in ElementTree.fromstring(plan.to_svg()).iter()}
    assert "<script>" not in plan._repr_html_()


def test_the_command_reads_a_saved_model(model, oim, data, tmp_path):
    model.save(tmp_path / "model.oim")
    loaded, pairs = pyoim.Model.load(tmp_path / "model.oim"), pd.read_csv(data / "ratings.csv")
    expected = oim("predict", "--model", tmp_path / "model.oim", "--pairs", data / "ratings.csv")[
        "predictions"
    ]
    predicted = model.predict(pairs.user, pairs.item)
    np.testing.assert_allclose(predicted, [row["prediction"] for row in expected], rtol=1e-6)
    assert np.corrcoef(predicted, pairs.rating)[0, 1] > 0.5
    expected = oim("select", "--model", tmp_path / "model.oim", "--item", 3, "-k", 4, "--opinion", "expected")
    for plan in (one.select(3, k=4, opinion="expected") for one in (model, loaded)):
        assert (plan.item, plan.seeds, plan.net) == (
            3,
            [int(seed) for seed in expected["seeds"]],
            expected["net"],
        )


def test_a_model_answers_for_one_or_many(model):
    assert model.predict([0, 1], 3).tolist() == [model.predict(0, 3)[0], model.predict(1, 3)[0]]
    assert [plan.item for plan in model.select([3, 4], k=2)] == [3, 4]
    with pytest.warns(pyoim.InputWarning, match="unknown user"):
        model.predict("stranger", 3)
    with pytest.raises(ValueError, match="no item"):
        model.select("nothing", k=2)
    with pytest.raises(ValueError, match="differ in length"):
        model.predict([0, 1], [3, 4, 5])


def test_a_models_users_and_items_keep_their_types(data):
    ratings = pd.read_csv(data / "ratings.csv").astype({"item": str})
    model = pyoim.train(ratings, jaccard=0.3, epochs=0, device="cpu")
    plan = model.select("3", k=2, opinion="expected", exactly_k=True)
    assert (plan.item, {type(seed) for seed in plan.seeds}) == ("3", {int})


def test_everything_can_be_pickled(model, edges):
    network = pyoim.Network(edges)
    plan = network.select(2)
    network_copy, plan_copy, model_copy = pickle.loads(pickle.dumps((network, plan, model)))
    assert network_copy.select(2).seeds == plan_copy.seeds == plan.seeds
    assert (plan_copy.reach, plan_copy.to_svg()) == (plan.reach, plan.to_svg())
    assert model_copy.predict(0, 3) == model.predict(0, 3)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, oim, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    oim("generate", *"--users 300 --items 40 --ratings 3000 --edges 2000 --actions 5000 --out .".split())
    text, scope = (Path(__file__).parents[2] / page).read_text(encoding="utf-8"), {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), scope)
    assert scope["plan"].net > 0


def test_interest_and_new_items_are_the_commands(model, oim, tmp_path):
    model.save(tmp_path / "model.oim")
    (tmp_path / "early.csv").write_text("user,rating\n1,5\n2,4\n7,5\n")
    select = ["select", "--model", tmp_path / "model.oim", "-k", 3, "--interest"]
    for keywords, flags in [
        ({"item": 3}, ["--item", 3]),
        ({"like": [3, 4]}, ["--like", 3, "--like", 4]),
        ({"early": {1: 5, 2: 4, 7: 5}}, ["--early", tmp_path / "early.csv"]),
    ]:
        assert model.select(k=3, interest=True, **keywords).new_fans == oim(*select, *flags)["new_fans"] > 0
    chances = model.predict(model.users, 3, interest=True)
    assert chances.sum() == pytest.approx(model.select(3, k=1, interest=True).next_adopters)
