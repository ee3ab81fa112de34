"""Imports run one way, and only `jobs` talks to dask or the terminal."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LEAVES = {"lvcsr.errors", "lvcsr.textfiles"}
ENTRY_POINT = ROOT / "lvcsr" / "__main__.py"


def sources(folder):
    linked = [ROOT / "lvcsr" / name for name in ("jobs", "lm", "lexicon")]
    paths = (ROOT / folder).rglob("*.py")
    return [path for path in paths if path != ENTRY_POINT and set(linked).isdisjoint(path.parents)]


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def imported(path):
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def packages(path):
    """What a file imports: `numpy`, or for our own code, `lvcsr.search`."""
    return {".".join(name.split(".")[: 1 + name.startswith("lvcsr.")]) for name in imported(path)}


@pytest.mark.parametrize("folder", ["lm", "lexicon"])
def test_the_lowest_packages_use_only_themselves_and_the_leaves(folder):
    for path in sources(folder):
        ours = {name for name in packages(path) if name.startswith("lvcsr")}
        assert ours <= LEAVES | {f"lvcsr.{folder}"}, path


def test_the_leaves_use_nothing_else_of_ours():
    for leaf in LEAVES:
        used = packages(ROOT / f"{leaf.replace('.', '/')}.py")
        assert {name for name in used if name.startswith("lvcsr")} <= LEAVES


@pytest.mark.parametrize("folder", ["lvcsr", "lm", "lexicon"])
def test_only_jobs_uses_dask_or_prints(folder):
    assert len(sources(folder)) > 5
    for path in sources(folder):
        assert not packages(path) & {
            "lvcsr.jobs",
            "dask",
            "distributed",
            "jobs",
            "lm",
            "lexicon",
        }, path
        calls = [node.func for node in nodes(path) if isinstance(node, ast.Call)]
        assert "print" not in [call.id for call in calls if isinstance(call, ast.Name)], path
