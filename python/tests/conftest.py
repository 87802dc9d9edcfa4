import json
import subprocess
import sysconfig
from pathlib import Path

import pandas as pd
import pyoim
import pytest


@pytest.fixture(scope="session")
def oim():
    """Runs the command that the wheel installed, and returns its JSON."""

    def run(*arguments):
        command = [Path(sysconfig.get_path("scripts")) / "oim", *map(str, arguments), "--json", "--quiet"]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise ValueError(done.stderr.removeprefix("error: ").strip())
        return json.loads(done.stdout or "null")

    return run


@pytest.fixture(scope="session")
def data(oim, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    oim(
        "generate", *"--users 300 --items 40 --ratings 3000 --edges 2500 --actions 5000 --out".split(), folder
    )
    return folder


@pytest.fixture(scope="session")
def edges(data):
    return pd.read_csv(data / "graph.csv")


@pytest.fixture(scope="session")
def model(data, edges):
    return pyoim.train(pd.read_csv(data / "ratings.csv"), graph=edges, epochs=2, device="cpu")
