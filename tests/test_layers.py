"""Imports run one way, and only `jobs` talks to dask or the terminal."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LEAVES = {"lvcsr.errors", "lvcsr.jit", "lvcsr.runtime", "lvcsr.storage", "lvcsr.textfiles"}
ENTRY_POINT = ROOT / "lvcsr" / "__main__.py"
# From the bottom up. A module belongs to the longest name here that its own starts with, and may
# import from that layer and from earlier ones only.
LAYERS = """
    errors storage jit textfiles options utterance runtime quantized
    lm.model lm.wordtable lm.spill lm.trie lm.backoff lm.formats lm.normalize lm.query lm.perplexity
    lm.reading lm.estimation
    lexicon style model audio features lattice.lattice words output transcript lattice
    pretrained.interface pretrained.hub pretrained.whisper pretrained
    acoustic acoustic.ctc acoustic.gmm acoustic.semicontinuous acoustic.encoder
    acoustic.letters acoustic.kinds
    request model_choice plan
    search search.language_models verifying
    grammar scoring recording aligning writing passes names multilingual builders recognizer
    loading spotting
    training.recipe training.data training.neural training.gmm training training.encoder
    training.profiles learning
    jobs.spreadsheets
    jobs.values jobs.flags jobs.progress jobs.corpus jobs.run.journal jobs.output jobs.scoring
    jobs.run jobs.cluster jobs.exporting jobs jobs.commands jobs.cli
""".split()  # noqa: SIM905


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


def layer(module):
    """Its place in LAYERS, or None for `lvcsr` itself and its own names."""
    names = [name for name in LAYERS if f"{module}.".startswith(f"lvcsr.{name}.")]
    return LAYERS.index(max(names, key=len)) if names else None


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "lvcsr" else ("lvcsr", *parts))


@pytest.mark.parametrize("folder", ["lvcsr", "lm", "lexicon", "jobs"])
def test_imports_follow_the_order_of_the_layers(folder):
    for path in set(sources(folder)) - {ROOT / "lvcsr/__init__.py", ROOT / "lm/__init__.py"}:
        own = layer(module_of(path))
        assert own is not None, f"give {path} its place in LAYERS"
        assert [name for name in imported(path) if (layer(name) or 0) > own] == [], path


@pytest.mark.parametrize("folder", ["lvcsr", "lm", "lexicon", "jobs"])
def test_no_folder_is_crowded(folder):
    sizes = Counter(path.parent for path in sources(folder) if not path.name.startswith("__"))
    assert {name: size for name, size in sizes.items() if size > 14} == {}


@pytest.mark.parametrize(("folder", "below"), [("lm", set()), ("lexicon", {"lvcsr.lm"})])
def test_the_lowest_packages_use_only_themselves_and_the_leaves(folder, below):
    for path in sources(folder):
        ours = {name for name in packages(path) if name.startswith("lvcsr")}
        assert ours <= LEAVES | below | {f"lvcsr.{folder}"}, path


def test_the_leaves_use_nothing_else_of_ours():
    for leaf in LEAVES:
        place = leaf.replace(".", "/")
        used = set().union(*map(packages, sources(place) or [ROOT / f"{place}.py"]))
        assert {name for name in used if name.startswith("lvcsr")} <= LEAVES | {"lvcsr.__version__"}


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
