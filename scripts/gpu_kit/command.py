"""Unpacking the kit's build, and running it under a deadline."""

from __future__ import annotations

import json
import lzma
import os
import shlex
import subprocess
import tarfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


class Failure(Exception):
    """A command did not end well, or there was no time for it."""


@dataclass
class Result:
    json: dict[str, Any]
    seconds: float


def unpack(archive: Path, work: Path) -> Path:
    """Returns the binary."""
    if not archive.exists():
        raise Failure(f"there is no {archive}; make a kit with scripts/gpu-kit.sh, or give --oim")
    try:
        with tarfile.open(archive, "r:xz") as contents:
            # Python warns from 3.12 on unless a filter is set, and has none before 3.9.17.
            contents.extraction_filter = getattr(tarfile, "data_filter", None)
            contents.extractall(work)
    except (tarfile.TarError, lzma.LZMAError, EOFError) as error:
        raise Failure(f"{archive} is damaged ({error}); copy the kit again") from error
    return work / "oim"


@dataclass
class Command:
    """The `oim` command, run in the folder `work`."""

    binary: Path
    work: Path
    log_file: Path
    deadline: float
    #: The most seconds for one command, so that one that hangs leaves time for the others.
    patience: float

    def log(self, text: str) -> None:
        with self.log_file.open("a", encoding="utf-8") as log:
            log.write(text + "\n")

    def environment(self) -> dict[str, str]:
        """The caller's, with what the kit has brought, and with empty caches of kernels."""
        variables = dict(os.environ, XDG_CACHE_HOME=str(self.work / "cache"))
        variables["CUDA_CACHE_PATH"] = str(self.work / "cache" / "driver")
        variables.setdefault("XDG_RUNTIME_DIR", str(self.work))
        libraries = [str(self.work / "lib"), variables.get("LD_LIBRARY_PATH")]
        variables["LD_LIBRARY_PATH"] = ":".join(filter(None, libraries))
        if (self.work / "cuda").is_dir():
            variables["CUDA_PATH"] = str(self.work / "cuda")
        return variables

    def __call__(self, *arguments: object) -> Result:
        words = [*map(str, arguments), "--json"]
        allowed = min(self.patience, self.deadline - time.monotonic())
        if allowed <= 0:
            raise Failure("not run, since the time was up")
        self.log(f"\n$ oim {shlex.join(words)}")
        started, log_start = time.monotonic(), self.log_file.stat().st_size
        try:
            with self.log_file.open("ab") as log:
                ended = subprocess.run(
                    [str(self.binary), *words],
                    cwd=self.work,
                    env=self.environment(),
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    timeout=allowed,
                )
        except subprocess.TimeoutExpired:
            raise Failure(f"oim {words[0]} was stopped after {allowed:.0f} s") from None
        except FileNotFoundError:
            raise Failure(f"there is no program {self.binary}") from None
        except PermissionError as error:
            raise Failure(f"{error}; give --work a folder from which programs may run") from error
        seconds, output = time.monotonic() - started, ended.stdout.decode(errors="replace")
        messages = self.log_file.read_bytes()[log_start:].decode(errors="replace")
        self.log(f"{output}exit code {ended.returncode} after {seconds:.2f} s")
        if ended.returncode != 0:
            errors = [line for line in messages.splitlines() if line.startswith("error")]
            cause = (errors or messages.splitlines() or ["no message"])[-1]
            raise Failure(f"oim {words[0]} ended with code {ended.returncode}: {cause}")
        return Result(json.loads(output or "{}"), seconds)
