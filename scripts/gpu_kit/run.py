#!/usr/bin/env python3
"""Test and time OIM on this machine's GPU and cores.

It writes one table to DIR/results.md, and all that each command printed to DIR/log.txt. The most telling runs
come first, and one that fails does not stop the others. The exit code is 1 if a run failed or time ran out.
"""

from __future__ import annotations

import argparse
import os
import shutil
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

from command import Command, Failure, unpack
from hardware import describe
from runs import RUNS, Bench
from table import Row, Table

#: A file of this name marks a folder that the kit has worked in, and may use again.
MARK = ".oim-kit"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    cores = len(os.sched_getaffinity(0))
    parser.add_argument("--device", required=True, choices=["cuda", "wgpu", "cpu"])
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--quick", action="store_true", help="shrink all runs, to see that they work")
    parser.add_argument("--only", nargs="+", choices=list(RUNS), metavar="RUN", help=", ".join(RUNS))
    parser.add_argument("--minutes", type=float, default=9, help="stop after this long [default: 9]")
    parser.add_argument("--threads", type=int, default=cores, help=f"the most to use [default: {cores}]")
    parser.add_argument(
        "--work", type=Path, metavar="DIR", help="unpack and work in DIR, and keep it for later"
    )
    parser.add_argument("--oim", type=Path, metavar="BINARY", help="use this instead of the kit's own build")
    args = parser.parse_args()
    if args.threads < 1 or not 0 < args.minutes < 1e4:
        parser.error("--threads must be above 0, and --minutes above 0 and below 10,000")
    for folder in filter(None, [args.out, args.work]):
        is_ours = folder == args.work and (folder / MARK).exists()
        if folder.exists() and not is_ours and (not folder.is_dir() or any(folder.iterdir())):
            parser.error(f"{folder} is not an empty folder; name a new one")
    return args


def prepare(args: argparse.Namespace, work: Path) -> Path:
    """Returns the binary. Of an earlier run in `work`, only the generated data is used again."""
    (work / MARK).touch()
    for earlier in ["cache", "experiment"]:
        shutil.rmtree(work / earlier, ignore_errors=True)
    if args.oim:
        return Path(args.oim.resolve())
    binary = unpack(Path(__file__).with_name("contents.tar.xz"), work)
    back_end = (work / "back-end").read_text().strip() if (work / "back-end").exists() else args.device
    if args.device not in (back_end, "cpu"):
        raise Failure(
            f"this kit is for --device {back_end}; `scripts/gpu-kit.sh {args.device}` makes the other"
        )
    return binary


def measure(args: argparse.Namespace, work: Path) -> bool:
    """Makes the runs, and says whether all of them ended well."""
    started = time.monotonic()
    binary = prepare(args, work)
    table = Table(args.out / "results.md", describe(work, args.threads, args.quick))
    oim = Command(binary, work, args.out / "log.txt", started + 60 * args.minutes, 20 * args.minutes)
    bench = Bench(oim, args.device, args.threads, args.quick)
    for name in args.only or RUNS:
        try:
            for row in RUNS[name](bench):
                table.add(row)
        except Failure as failure:
            table.add(Row.failed(f"Run {name}", str(failure)))
        except KeyboardInterrupt:
            table.add(Row.failed(f"Run {name}", "interrupted; the later runs were not made"))
            break
        except Exception as error:  # The other runs may be the only ones that this machine ever makes.
            oim.log(traceback.format_exc())
            table.add(Row.failed(f"Run {name}", repr(error)))
    table.add(Row("All runs", f"{time.monotonic() - started:.0f} s"))
    return not table.has_failure


def main() -> int:
    args = arguments()
    # As after Ctrl-C, the running command is then ended, and the files are cleared away.
    for stop in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        if args.work:
            args.work.mkdir(parents=True, exist_ok=True)
            return int(not measure(args, args.work.resolve()))
        with tempfile.TemporaryDirectory() as work:
            return int(not measure(args, Path(work)))
    except (Failure, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        return 1


if __name__ == "__main__":
    sys.exit(main())
