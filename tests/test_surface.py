"""What users may rely on: the names in docs/python.md, and every command's flags.

Additions pass. To promise them too, run `python tests/test_surface.py`, which stores them.
"""

import argparse
import copy
import dataclasses
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

import lvcsr
from lvcsr.jobs.cli import build_parser

STORED = Path(__file__).parent / "data" / "surface.json"
MANUAL = Path(__file__).parents[1] / "docs" / "python.md"
CALLED = [
    "lvcsr:Options",
    "lvcsr:load",
    *(f"lvcsr:Recognizer.{name}" for name in ("load", "transcribe", "transcribe_group", "warm_up")),
    "lvcsr.audio:read_audio",
    "lvcsr.jobs.batch:transcribe_corpus",
    "lvcsr.jobs.scoring:score_files",
    "lvcsr.lattice.slf:read_slf",
    "lvcsr.lattice.slf:write_slf",
    "lvcsr.lm.normalize:normalize",
    "lvcsr.lm.normalize:spoken_words",
    "lvcsr.scoring:compare",
    "lvcsr.scoring:score",
]
# What those return, each with the attributes that are not promised.
RETURNED = {
    "lvcsr:Alternative": (),
    "lvcsr:Transcript": ("embeddings",),
    "lvcsr:Word": (),
    "lvcsr.jobs.batch:Summary": ("as_json",),
    "lvcsr.scoring:Comparison": (),
    "lvcsr.scoring:Report": ("of", "references", "hypotheses", "speakers", "character_counts"),
    "lvcsr.scoring.alignment:Alignment": (
        "count",
        "index",
        "hypothesis_tokens",
        "reference_tokens",
        "pairs",
        "required",
    ),
    "lvcsr.scoring.bootstrap:Interval": (),
    "lvcsr.scoring.comparison:MatchedPairs": (),
    "lvcsr.scoring.confidence:Confidence": ("bins",),
    "lvcsr.scoring.report:Gender": (),
    "lvcsr.scoring.report:Mistakes": ("count", "index"),
    "lvcsr.scoring.report:Oracle": (),
    "lvcsr.scoring.report:OutOfVocabulary": (),
}


def parameters(name):
    """Each as its place, or `keyword`, and its default."""
    found = {}
    for place, each in enumerate(inspect.signature(pkgutil.resolve_name(name)).parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            continue
        default = "Options()" if each.default == lvcsr.Options() else repr(each.default)
        found[each.name] = {
            "place": "keyword" if each.kind is each.KEYWORD_ONLY else place,
            **({"required": True} if each.default is each.empty else {"default": default}),
        }
    return found


def attributes(name):
    kind = pkgutil.resolve_name(name)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)}.difference(RETURNED[name])
    return {each: {} for each in sorted(names) if not each.startswith("_")}


def commands(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from commands(subparser)


def flags(parser):
    found, places = {}, iter(range(99))
    for action in parser._actions:
        if isinstance(action, argparse._HelpAction):
            continue
        facts = {"takes": action.nargs, "default": repr(action.default)}
        if action.required and action.nargs != "*":  # argparse calls such a positional required
            facts["required"] = True
        if action.choices:
            facts["choices"] = [str(choice) for choice in action.choices]
        for name in action.option_strings or [f"argument {next(places)}"]:
            found[name] = facts
    return found


def surface():
    return {
        "lvcsr.__all__": {name: {} for name in lvcsr.__all__},
        **{name: parameters(name) for name in CALLED},
        **{name: attributes(name) for name in RETURNED},
        **{parser.prog: flags(parser) for parser in commands(build_parser())},
    }


def broken_promises(promised, now):
    for owner, members in promised.items():
        present = now.get(owner, {})
        for name, facts in members.items():
            if name not in present or not keeps(facts, present[name]):
                yield f"{owner} {name} was {facts} and is {present.get(name, 'gone')}"
        for name in present.keys() - members.keys():
            if present[name].get("required"):
                yield f"{owner} {name} is new and required"


def keeps(before, now):
    if "choices" in now and not set(now["choices"]).issuperset(before.get("choices", [None])):
        return False
    loosened = ("choices", "required", "default") if "required" in before else ("choices",)
    return all(before.get(key) == now.get(key) for key in {*before, *now}.difference(loosened))


def test_every_promise_is_kept():
    assert list(broken_promises(json.loads(STORED.read_text()), surface())) == []


@pytest.mark.parametrize(
    ("owner", "name", "change", "breaks"),
    [
        ("lvcsr:Word", "start", None, True),
        ("lvcsr:Options", "passes", {"default": "1"}, True),
        ("lvcsr:Recognizer.load", "model", {"place": "keyword"}, True),
        ("lvcsr:Recognizer.load", "speed", {"place": "keyword", "required": True}, True),
        ("lvcsr:Recognizer.load", "speed", {"place": "keyword", "default": "1"}, False),
        ("lvcsr transcribe", "--lm", {"required": True}, True),
        ("lvcsr transcribe", "--passes", {"choices": ["2"]}, True),
        ("lvcsr transcribe", "--passes", {"choices": ["1", "2", "3"]}, False),
    ],
)
def test_only_additions_are_compatible(owner, name, change, breaks):
    promised = json.loads(STORED.read_text())
    now = copy.deepcopy(promised)
    facts = now[owner].pop(name, {})
    if change:
        now[owner][name] = facts | change
    assert bool(list(broken_promises(promised, now))) == breaks


def test_the_manual_names_all_that_is_public():
    names = [*lvcsr.__all__, *(name.replace(":", ".").split(".")[-1] for name in CALLED)]
    manual = MANUAL.read_text("utf-8")
    assert [name for name in names if f"`{name}" not in manual and f".{name}" not in manual] == []
    assert (Path(lvcsr.__file__).parent / "py.typed").is_file()


def test_every_help_has_an_example_of_its_own_command():
    for parser in commands(build_parser()):
        _, _, examples = parser.format_help().partition("\nexample")
        assert f"\n  {parser.prog} " in examples


def test_a_flag_takes_the_same_kind_of_value_in_every_command():
    kinds = {}
    for parser in commands(build_parser()):
        for flag, facts in flags(parser).items():
            if flag.startswith("-"):
                assert kinds.setdefault(flag, facts["takes"]) == facts["takes"], (parser.prog, flag)


def test_flags_may_stand_between_file_names():
    line = "lm ppl model --json first.txt --normalized second.txt"
    arguments = build_parser().parse_args(line.split())
    assert (arguments.model, arguments.texts) == ("model", ["first.txt", "second.txt"])
    assert arguments.json and arguments.normalized


if __name__ == "__main__":
    stored = json.loads(STORED.read_text())  # its entries keep their places
    for owner, members in surface().items():
        stored.setdefault(owner, {}).update(members)
    owners = (
        f" {json.dumps(owner)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in members.items())
        + "\n }"
        for owner, members in stored.items()
    )
    STORED.write_text("{\n" + ",\n".join(owners) + "\n}\n")
