"""The manual's links and source files exist, and its commands are ones that lvcsr takes."""

import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from lvcsr.jobs.cli import COMMANDS, build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "examples/README.md")]
PAGES += [ROOT / "benchmarks/README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCE_FOLDERS = ("lvcsr", "lm", "lexicon", "jobs", "tests", "benchmarks", "recipes", ".ci")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@cache
def scripts():
    paths = (path for top in (*SOURCE_FOLDERS, "examples") for path in (ROOT / top).rglob("*.*"))
    return [path.as_posix() for path in paths if path.suffix in (".py", ".sh")]


def is_script(name):
    return any(path.endswith(f"/{name}") for path in scripts())


def missing_sources(text):
    """A path from the root must be exact; any other script must be the end of a real path.

    Capitals mark a placeholder, as in `CODE.py`, and the names in an address are not ours.
    """
    names = set(re.findall(r"[\w./-]*[\w/]", re.sub(r"\w+://\S+", "", text)))
    for name in sorted(filter(str.islower, names)):
        if "/" in name and name.split("/")[0] in SOURCE_FOLDERS:
            if not (ROOT / name).exists():
                yield name
        elif re.search(r"\w\.(py|sh)$", name) and not is_script(name):
            yield name


@each_page
def test_source_files_that_a_page_names_exist(page):
    assert list(missing_sources(page.read_text("utf-8"))) == []


def test_a_source_file_that_moved_is_noticed():
    here = "`lvcsr/passes.py`, `search/tree.py`, `lm/reading/`, `lexicon/languages/CODE.py`."
    gone = ["asses.py", "jobs/passes.py", "lattice/tree.py", "lvcsr/neural/", "recipes/none.sh"]
    assert list(missing_sources(f"{here} Run {' and '.join(gone)}.")) == gone


@each_page
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub("`.*?`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or anchor and anchor not in anchors(target):
            broken.append(link)
    assert broken == []


@each_page
def test_commands_have_the_flags_that_the_page_gives_them(page):
    text, parser = page.read_text("utf-8").replace("\\\n", " "), build_parser()
    blocks = re.findall(r"(?ms)^```.*?^```", text) + re.findall(r"(?m)^    .*", text)
    command = rf"(?m)(?:^|[|$] ) *lvcsr ((?:{'|'.join(COMMANDS)}) [^|>#&;\n]*)"
    for line in re.findall(command, "\n".join(blocks)):
        parser.parse_args(shlex.split(line))
