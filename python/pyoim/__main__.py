"""The `oim` command."""

import sys

from pyoim import _native


def main() -> int:
    return _native.run_command(["oim", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
