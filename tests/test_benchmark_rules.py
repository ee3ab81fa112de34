"""No benchmark is left out of test_benchmarks.py, and none reaches into private names."""

import ast
from pathlib import Path

import pytest

from tests.test_benchmarks import RUNS

SCRIPTS = sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py"))
NAMED_TUPLE_METHODS = {"_asdict", "_fields", "_make", "_replace"}


def private_names(source):
    """The private attributes and imports that a script uses, apart from its own classes'."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            names = [node.attr]
        elif isinstance(node, ast.ImportFrom):
            names = [each.name for each in node.names]
        elif isinstance(node, ast.Call) and "patch" in ast.unparse(node.func):
            texts = (each.value for each in node.args if isinstance(each, ast.Constant))
            names = [str(text).rpartition(".")[2] for text in texts]
        for name in set(names) - NAMED_TUPLE_METHODS:
            if name.startswith("_") and not name.endswith("__"):
                yield name


def test_every_script_is_run():
    """A peer is run by the script that compares with it."""
    programs = {path.stem for path in SCRIPTS if "__main__" in path.read_text("utf-8")}
    wanted = {name for name in programs if not name.endswith("_peer")}
    assert wanted == {name.split()[0] for name in RUNS}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_no_private_name_is_used(script):
    assert list(private_names(script.read_text("utf-8"))) == []


def test_private_names_are_noticed():
    source = "from a import _b; c._d = 1; mock.patch.object(e, '_f'); self._g; h._replace()"
    assert sorted(private_names(source)) == ["_b", "_d", "_f"]
