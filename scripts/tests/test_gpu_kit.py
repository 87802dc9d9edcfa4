"""The kit and the Slurm job, on the workspace's own binary. `cargo test --workspace` must have run."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    target = tmp_path_factory.mktemp("a target")
    environment = {**os.environ, "CARGO_TARGET_DIR": str(target)}
    subprocess.run([ROOT / "scripts/gpu-kit.sh", ROOT / "target/debug/oim"], env=environment, check=True)
    return target / "gpu-kit-own"


def run(script, out, *flags):
    """The exit code, and the table's rows by their first cell."""
    ended = subprocess.run([sys.executable, script, "--out", out, *flags], env={}, cwd=out.parent)
    rows = [line[2:-2].split(" | ") for line in (out / "results.md").read_text().splitlines()[2:]]
    return ended.returncode, {row[0]: row[1:] for row in rows}


def program(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def test_all_runs_work_on_the_cpu_with_an_empty_environment(kit, tmp_path):
    code, rows = run(kit / "run.py", tmp_path / "out", "--device", "cpu", "--quick", "--threads", "3")
    assert code == 0, rows
    assert rows["Self-test of cpu"][-1] == "met"
    assert rows["20-million-edges: the seeds on all those numbers of threads"][-1] == "met"
    assert [row[0] for what, row in rows.items() if "two trainings" in what][0] == "the same file"
    assert any("3 threads against one" in what and "training" in what for what in rows)


def test_the_runs_go_on_after_a_failure(kit, tmp_path):
    flags = ["--device", "cuda", "--quick", "--only", "self-test", "large", "classic"]
    code, rows = run(kit / "run.py", tmp_path / "out", *flags)
    assert code == 1
    assert "no cuda back end" in rows["Run self-test"][0] and rows["Run large"][-1] == "FAILED"
    assert "for a spread of" in rows["20-million-edges: 50 seeds without opinions"][0]


def test_a_command_that_hangs_is_stopped_and_so_is_the_whole(tmp_path):
    flags = ["--device", "cuda", "--minutes", "0.05", "--oim", program(tmp_path / "oim", "exec sleep 600")]
    code, rows = run(ROOT / "scripts/gpu_kit/run.py", tmp_path / "out", *flags)
    assert code == 1
    assert "stopped after" in rows["Run self-test"][0] and "time was up" in rows["Run cores"][0]


def test_a_signal_ends_the_command_too(tmp_path):
    oim = program(
        tmp_path / "oim",
        f"echo half way >&2; echo $$ >{tmp_path}/new; mv {tmp_path}/new {tmp_path}/pid; exec sleep 600",
    )
    flags = ["--device", "cuda", "--oim", oim, "--out", tmp_path / "out"]
    with subprocess.Popen([sys.executable, ROOT / "scripts/gpu_kit/run.py", *flags]) as kit:
        while not (tmp_path / "pid").exists() and kit.poll() is None:
            time.sleep(0.05)
        time.sleep(0.2)
        kit.terminate()
    assert kit.returncode == 1 and "interrupted" in (tmp_path / "out/results.md").read_text()
    assert "half way" in (tmp_path / "out/log.txt").read_text()
    status = Path("/proc", (tmp_path / "pid").read_text().strip(), "status")
    assert not status.exists() or "zombie" in status.read_text()


def test_earlier_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.md").write_text("dear")
    command = [sys.executable, ROOT / "scripts/gpu_kit/run.py", "--device", "cpu", "--out", tmp_path]
    assert "is not an empty folder" in subprocess.run(command, capture_output=True, text=True).stderr
    assert (tmp_path / "results.md").read_text() == "dear"


@pytest.mark.parametrize(("adapter", "code"), [("Tesla V100", 0), ("llvmpipe", 1)])
def test_the_slurm_log_keeps_why_cuda_failed(tmp_path, adapter, code):
    shutil.copytree(ROOT / "scripts/gpu_kit", tmp_path / "scripts/gpu_kit")
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    (tmp_path / "datasets/epinions").mkdir(parents=True)
    portable = tmp_path / "target/portable"
    trial = {"device": f"wgpu ({adapter})", "difference": 1e-6, "ratings_per_second": 1e6}
    answer = json.dumps({"devices": [trial]})
    program(portable / "toolkit/bin/python3", f'exec "{sys.executable}" "$@"')
    program(portable / "oim-cuda", "echo 'error: the card is busy' >&2; exit 1")
    program(portable / "oim-wgpu", f"if [ $1 = devices ]; then echo '{answer}'; else echo \"ran $*\"; fi")
    # Slurm gives a job one file for both streams, and appends to it when the job is queued again.
    (tmp_path / "log").write_text("an earlier try\n")
    with (tmp_path / "log").open("a") as log:
        job = ["bash", ROOT / "scripts/v100.slurm"]
        ended = subprocess.run(job, cwd=tmp_path, env={"PATH": os.defpath}, stdout=log, stderr=log)
    text = (tmp_path / "log").read_text()
    assert ended.returncode == code, text
    assert text.startswith("an earlier try") and "the card is busy" in text
    assert ("ran configs/v100.toml --set train.device=wgpu" in text) == (code == 0)
