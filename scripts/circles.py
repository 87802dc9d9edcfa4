#!/usr/bin/env python3
"""Fail if two modules of a crate import each other, directly or through others.

A name counts as imported from the file that defines it, whichever file re-exports it. Tests do not count.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]
USE = re.compile(r"^\s*(pub(?:\([\w ]+\))? )?use ([^;]+);", re.MULTILINE)
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")


def expanded(tree: str) -> Iterator[Module]:
    """The paths in a use tree such as `a::{b, c::{d, e}}`."""
    tree = re.sub(r"\s+as \w+|\s", "", tree)
    while group := re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree):
        leaves = ",".join(group[1] + leaf for leaf in group[2].split(",") if leaf)
        tree = tree[: group.start()] + leaves + tree[group.end() :]
    for path in tree.split(","):
        yield tuple(path.removesuffix("::self").split("::"))


def imports(source: Path) -> dict[Module, set[Module]]:
    texts: dict[Module, str] = {}
    for file in source.rglob("*.rs"):
        if not file.stem.endswith("tests") and file.stem != "main":
            parts = file.relative_to(source).with_suffix("").parts
            code = re.sub(r"//.*", "", file.read_text()).split("#[cfg(test)]\nmod tests {")[0]
            texts[parts[:-1] if file.stem in ("mod", "lib") else parts] = code

    def absolute(path: Module, module: Module) -> Module | None:
        if path[0] == "crate":
            return path[1:]
        if path[0] in ("self", "super"):
            return module[: len(module) - path.count("super")] + path[max(1, path.count("super")) :]
        return module + path if (*module, path[0]) in texts else None

    uses = {
        module: [(bool(public), path) for public, tree in USE.findall(text) for path in expanded(tree)]
        for module, text in texts.items()
    }

    def home(path: Module) -> Module:
        module = next(path[:end] for end in range(len(path), -1, -1) if path[:end] in texts)
        for _, used in uses[module] if module != path else []:
            if used[-1] == path[len(module)] and (origin := absolute(used, module)) is not None:
                return home(origin)
        return module

    found = {}
    for module, text in texts.items():
        body = USE.sub("", text)
        paths = [path for _, path in uses[module] if re.search(rf"\b{re.escape(path[-1])}\b", body)]
        paths += [tuple(path.split("::")) for path in INLINE_PATH.findall(body)]
        paths += [("self", name) for name in re.findall(r"\b(\w+)::", body) if (*module, name) in texts]
        origins = (absolute(path, module) for path in paths)
        found[module] = {home(origin) for origin in origins if origin is not None} - {module}
    return found


def main() -> int:
    failed = False
    for source in sorted(Path(__file__).resolve().parents[1].glob("crates/*/src")):
        try:
            graphlib.TopologicalSorter(imports(source)).prepare()
        except graphlib.CycleError as error:
            print(f"{source.parent.name}:", " <- ".join("::".join(one) or "lib" for one in error.args[1]))
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
