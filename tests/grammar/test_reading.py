import math
import subprocess
import sys

import pytest

from lvcsr.errors import InputError
from lvcsr.grammar import grammar_files, loading, reading

HEAD = "#JSGF V1.0 UTF-8 en;\ngrammar test;\n"


@pytest.mark.parametrize(
    "rules, allowed, refused",
    [
        (
            "public <a> = go [very] far | stop;",
            ["go far", "go very far", "stop"],
            ["go", "go stop"],
        ),
        ("public <a> = go far+;", ["go far", "go far far"], ["go", "go far go far"]),
        ("public <a> = (go far)* on;", ["on", "go far go far on"], ["go on"]),
        ("public <a> = x; public <b> = y; <c> = z;", ["x", "y"], ["z", "x y"]),
        ("public <a> = x <NULL> y | <VOID> z;", ["x y"], ["z"]),
        ("public <a> = /1/ x | /0/ y | / 2.5e1f / z;", ["x", "z"], ["y"]),
        ("public <a> = x /* y; */ z // ; w\n v;/** end */", ["x z v"], ["x z"]),
        ('public <a> = "New York"+ | "public";', ["new york new york", "public"], ["new"]),
        ("public <a> = x [and <a>];", ["x", "x and x and x"], ["x and"]),
        ("public <a> = x <b> | z; <b> = y <test.a>;", ["z", "x y x y z"], ["x z"]),
        ("public <a> = <b> w; <b> = x <b> | y;", ["x x y w"], ["x x y", "x y w w"]),
        ("public <a> = <a> | [<NULL>*]+ x;", ["x"], [""]),
        ("public <a> = Dr. O’Neil-Smith, 42;", ["doctor o'neil smith forty two"], ["doctor"]),
    ],
)
def test_each_construct_allows_what_it_should(written, rules, allowed, refused):
    grammar = written(HEAD + rules)
    assert [sentence for sentence in allowed + refused if grammar.allows(sentence)] == allowed


def test_weights_become_probabilities(written):
    grammar = written("public <a> = (/6/ x | /2/ y) (u | v);")
    assert grammar.logprob("x u") == pytest.approx(math.log(3 / 8))
    assert grammar.logprob("y v") == pytest.approx(math.log(1 / 8))


@pytest.mark.parametrize(
    "rules, sentence, tags",
    [
        ("public <a> = <b> {1} {2} z {3}; <b> = x {x} | y {y};", "y z", ("y", "1", "2", "3")),
        ("public <a> = (x {x} | y {y})+ {all};", "x y x", ("x", "y", "x", "all")),
        ("public <a> = x {x} <a> {back} | y {y};", "x x y", ("x", "x", "y", "back", "back")),
        ("public <a> = /1/ x {rare} | /5/ x {usual};", "x", ("usual",)),
        ("public <a> = x {first} | x {second};", "x", ("first",)),
        (r"public <a> = x { a=\{1\}; // b };", "x", ("a={1}; // b",)),
    ],
)
def test_tags_come_in_order(written, rules, sentence, tags):
    assert written(rules).tags(sentence) == tags


@pytest.mark.parametrize(
    "rules, message",
    [
        ("public <a> = x | | y;", "line 3, column 18: expected a word"),
        ("public <a> = (x\n y;", r"line 4, column 3: expected \)"),
        ("public <a> = x\npublic <b> = y;", "line 4, column 12: .*semicolon"),
        ("public <a> = x", "semicolon, but found the end"),
        ("public <a> = x {y;", "column 16: this tag never ends"),
        ("public <a> = x; /* y", "column 17: this comment never ends"),
        ('public <a> = "x;', "column 14: this quotation"),
        ("public <a> = /2/ x | y;", "column 22: give a weight to all"),
        ("public <a> = /-1/ x | /1/ y;", "column 14: a weight is a number"),
        ("public <a> = /0/ x | /0/ y;", "weights are 0"),
        ("public <a> = x <b>;", "column 16: <b> is not defined"),
        ("public <a> = x; <a> = y;", "column 17: <a> is defined twice"),
        ("<a> = x;", "no public rule"),
        ("public <list> = <list> x | x;", "column 17: <list> is used within itself"),
        ("public <a> = <b>; <b> = x <a> y | z;", "<a> is used within itself"),
        ("public <a> = x <a>*;", "<a> is used within itself"),
        ("import <absent.*>; public <a> = x;", "column 8: the grammar absent is missing"),
        ("import <../up.*>; public <a> = x;", "name a grammar and its rule"),
        pytest.param("public <a> = " + "(" * 5000, "column 114: .*over 100 deep", id="brackets"),
        pytest.param(
            "".join(f"public <r{n}> = <r{n + 1}> x;" for n in range(3000)) + "<r3000> = x;",
            "rules are nested over 100 deep",
            id="rules",
        ),
    ],
)
def test_a_mistake_is_named_and_placed(written, rules, message):
    with pytest.raises(InputError, match=message):
        written(HEAD + rules)


def test_the_deepest_brackets_are_read(written):
    assert written("public <a> = " + "[x | y " * 100 + "z" + "]*" * 100 + ";").allows("y y x")


def test_a_long_circle_of_right_recursion_is_a_loop(written):
    rules = "".join(f"<r{n}> = x <r{(n + 1) % 2000}>;" for n in range(1, 2000))
    grammar = written("public <r0> = x <r1> | y;" + rules)
    assert grammar.allows("x " * 4000 + "y") and not grammar.allows("x " * 3999 + "y")


def test_rules_are_unfolded_only_as_far_as_needed(written):
    rules = "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(60))  # 2**60 words
    grammar = written(f"public <a> = stop | <r0>; {rules} <r60> = x;")
    assert grammar.allows("stop") and not grammar.allows("x x x")
    assert len(grammar.unfolding.members) < 10


def test_rules_that_multiply_between_two_words_are_refused(written):
    rules = "".join(f"public <r{n}> = <r{n + 1}> x | <r{n + 1}> y;" for n in range(60))
    with pytest.raises(InputError, match="too large"):
        written(rules + "<r60> = z;").allows("z")


def test_a_file_past_the_limit_is_refused(written):
    with pytest.raises(InputError, match="too large"):
        written("public <a> = " + "x|" * reading.MAX_SYMBOLS + "x;")


def test_a_long_list_is_unfolded_once(written):
    names = " | ".join(
        f"{a}{b}{c} smith" for a in "abcdefghij" for b in "klmnopqrst" for c in "uvwxyzabcd"
    )
    grammar = written(f"public <a> = [please] [call] <name>; <name> = {names};")
    assert all(map(grammar.allows, ["aku smith", "please jtd smith", "please call bly smith"]))
    assert 1000 < len(grammar.unfolding.network().word) < 1010


@pytest.fixture
def imports(tmp_path):
    (tmp_path / "com/acme").mkdir(parents=True)
    (tmp_path / "com/acme/city.gram").write_text("public <name> = paris | <people.name> town;")
    (tmp_path / "people.jsgf").write_text("public <name> = ann | <own>; <own> = bob;")

    def main(text):
        (tmp_path / "main.gram").write_text(HEAD + text)
        return tmp_path / "main.gram"

    return main


def test_imports_are_found_beside_the_file(written, imports):
    path = imports("import <com.acme.city.*>; public <a> = to <name> <own>; <own> = now;")
    grammar = written(path)
    assert grammar.allows("to bob town now") and not grammar.allows("paris")
    assert [file.name for file in grammar_files(path)] == ["main.gram", "city.gram", "people.jsgf"]


def test_a_name_from_two_files_must_be_qualified(written, imports):
    both = "import <com.acme.city.name>; import <people.*>;"
    assert written(imports(both + "public <a> = <people.name> <city.name>;")).allows("ann paris")
    with pytest.raises(InputError, match="is in both"):
        written(imports(both + "public <a> = <name>;"))
    with pytest.raises(InputError, match="<own> is private"):
        written(imports("import <people.own>; public <a> = <own>;"))


def test_a_cached_grammar_follows_its_imports(written, imports, tmp_path, monkeypatch):
    monkeypatch.setenv("LVCSR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "WORTH_CACHING", 0)
    path = imports("import <com.acme.city.*>; public <a> = to <name> {there};")
    assert written(path).allows("to ann town")
    with monkeypatch.context() as patch:
        patch.delattr(loading, "read_grammar")
        assert written(path).tags("to ann town") == ("there",)
    (tmp_path / "people.jsgf").write_text("public <name> = eve;")
    assert written(path).allows("to eve town") and not written(path).allows("to ann town")


def test_files_may_import_each_other(written, imports, tmp_path):
    (tmp_path / "more.gram").write_text("import <main.a>; public <b> = and <a>;")
    assert written(imports("import <more.b>; public <a> = x [<b>];")).allows("x and x and x")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "# Orders\r\n\r\n  CAFÉ\tnoir!\r\n- Table 2\r\n",
        "#JSGF V1.0;\rpublic <a> = Café noir | table 2;",
    ],
)
def test_files_are_read_as_people_save_them(written, text, encoding):
    grammar = written(text.encode(encoding))
    assert grammar.words == ["café", "noir", "table", "two"]
    assert grammar.allows("café noir") and grammar.allows("table two")
    assert not grammar.allows("café noir table two")


def test_the_dictionary_keeps_a_token_whole(written):
    assert written("learn C++\n", {"c++": []}).allows("learn c++")


def test_a_list_with_operators_or_no_phrases_is_refused(written):
    with pytest.raises(InputError, match="line 2, column 5: a list of phrases cannot hold"):
        written("stop\nyes | no\n")
    with pytest.raises(InputError, match="no phrases"):
        written("# nothing\n\n")


def test_listing_the_files_loads_no_compiled_code():
    code = "import sys, lvcsr.grammar; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
