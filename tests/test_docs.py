"""The manual's links lead somewhere, and its commands are ones that lvcsr takes."""

import re
import shlex
from pathlib import Path

import pytest

from lvcsr.jobs.cli import COMMANDS, build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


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
