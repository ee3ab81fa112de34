"""Names and languages as users of Whisper type them."""

import json
import shutil
from pathlib import Path

import pytest

from lvcsr import InputError, Recognizer
from lvcsr.acoustic.ctc import loader as ctc_loader
from lvcsr.acoustic.kinds import choose_loader
from lvcsr.jobs.batch import transcribe_corpus
from lvcsr.jobs.cli import main
from lvcsr.model import folder, names
from lvcsr.model.whisper_names import whisper_checkpoint

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/data/formats"
SAID = "the company said it would hire two hundred workers by the end of next year"


@pytest.fixture(autouse=True)
def bundled(tmp_path, monkeypatch):
    """A small model under each bundled name, and no way to the hub."""
    shutil.copytree(names.BUNDLED / "any-base", tmp_path / "models/any-base")
    for name in "en", "en-base", "en-small", "fr", "fr-base":
        path = shutil.copytree(STORED / "model", tmp_path / "models" / name) / "model.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"language": name[:2]}))
    for module in names, folder:
        monkeypatch.setattr(module, "BUNDLED", tmp_path / "models")
    monkeypatch.setattr(ctc_loader, "find_files", pytest.fail)
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/male-1.flac", "talk.flac")
    Path("talk.txt").write_text(SAID + "\n")
    Path("talk.tsv").write_text(f"audio\ttext\ntalk.flac\t{SAID}\n")
    names._note_once.cache_clear()


@pytest.mark.parametrize(
    ("model", "language", "chosen"),
    [
        (names.DEFAULT_MODEL, None, "en"),
        (names.DEFAULT_MODEL, "fr", "fr"),
        (names.DEFAULT_MODEL, "French", "fr"),
        ("fr-base", "fr_CA", "fr-base"),
        ("base", None, "en-base"),
        ("Small.en", "en", "en-small"),
        ("openai/whisper-base", "fr", "fr-base"),
        ("Systran/faster-whisper-small", None, "en-small"),
        ("turbo", None, "en-base"),
        ("small", "fr", "fr-base"),
        (names.DEFAULT_MODEL, "German", "any-base"),
        ("base", "nb", "any-base"),
        ("someone/wav2vec2-taught-by-whisper", None, "someone/wav2vec2-taught-by-whisper"),
    ],
)
def test_what_a_name_leads_to(model, language, chosen):
    assert choose_loader(model, language).model == chosen


@pytest.mark.parametrize(
    ("name", "checkpoint"),
    [
        ("tiny", "openai/whisper-tiny"),
        ("Medium.en", "openai/whisper-medium.en"),
        ("turbo", "openai/whisper-large-v3-turbo"),
        ("large", "openai/whisper-large-v3"),
        ("large-v1", "openai/whisper-large"),
        ("openai/whisper-large", "openai/whisper-large"),
        ("Systran/faster-whisper-large-v2", "openai/whisper-large-v2"),
        ("deepdml/faster-whisper-large-v3-turbo-ct2", "openai/whisper-large-v3-turbo"),
        ("distil-large-v3", "distil-whisper/distil-large-v3"),
        ("distil-whisper/distil-large-v3.5-ct2", "distil-whisper/distil-large-v3.5"),
        ("Systran/faster-distil-whisper-small.en", "distil-whisper/distil-small.en"),
        ("Someone/whisper-small", "Someone/whisper-small"),
        ("someone/whisper-small-french", "someone/whisper-small-french"),
        ("someone/wav2vec2-taught-by-whisper", None),
        ("en-small", None),
    ],
)
def test_which_checkpoint_a_name_means(name, checkpoint):
    assert whisper_checkpoint(name) == checkpoint


def test_every_name_of_faster_whisper_means_what_its_repository_does():
    utils = pytest.importorskip("faster_whisper.utils")
    for name in utils.available_models():
        assert whisper_checkpoint(name) == whisper_checkpoint(utils._MODELS[name]) is not None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--language xx", "no bundled model recognizes the language 'xx'"),
        ("--language xx --model base", "no bundled model recognizes"),
        ("--language fr --model en", "recognizes en, but --language is fr"),
        ("--language fr --model base.en", "recognizes en, but --language is fr"),
        ("--language en --model models/fr", "recognizes fr, but --language is en"),
    ],
)
def test_a_language_that_does_not_fit_is_refused(flags, message, capsys):
    assert main(["transcribe", "talk.flac", *flags.split()]) == 2
    assert message in capsys.readouterr().err


def test_a_model_of_the_users_own_keeps_its_name_and_another_folder_does_not():
    shutil.copytree("models/fr", "small")
    Path("base").mkdir()
    assert choose_loader("small").folder.path == Path("small")
    assert choose_loader("base").model == "en-base"


@pytest.mark.parametrize(
    "line",
    [
        "transcribe talk.flac --model",
        "align talk.flac talk.txt --model",
        "adapt talk.flac talk.txt -o out --model",
        "train talk.tsv -o out --init",
        "score talk.txt talk.txt --model",
        "lexicon build --model",
        "lm prune --size 9 -o out.npz",
    ],
)
def test_every_command_takes_the_names(line, capsys):
    Path("models/en-base/model.json").write_text("{}")  # which ends each as soon as it is opened
    assert main([*line.split(), "openai/whisper-base"]) == 2
    note, error = capsys.readouterr().err.splitlines()
    assert note.endswith("own model en-base")
    assert f"{Path('en-base', 'model.json')} cannot be used" in error


def test_python_takes_them_too():
    assert Recognizer.load("base").transcribe("talk.flac").text == SAID
    transcribe_corpus("talk.flac", "run", model="small", language="en")
    assert json.loads(Path("run/summary.json").read_text())["settings"]["model"] == "en-small"


@pytest.mark.parametrize(
    "line",
    [
        "transcribe talk.flac --model en --lm",
        "rescore run --lm",
        "train talk.tsv -o out --lm",
        "lexicon build",
    ],
)
def test_a_bundled_name_is_its_trigram_wherever_a_language_model_is_taken(line, capsys):
    shutil.copytree(STORED / "run", "run")
    Path("fr").mkdir()  # as a folder of French recordings might be called
    trigram = Path("models/fr/trigram.npz").absolute()
    trigram.write_bytes(trigram.read_bytes()[:100])
    assert main([*line.split(), "fr"]) == 2
    assert f"error: {trigram}" in capsys.readouterr().err


def test_the_bundled_trigram_gives_words_and_a_file_of_that_name_comes_first():
    assert Recognizer.load(lm="en").transcribe("talk.flac").text == SAID
    Path("en").write_text("not a language model\n")
    with pytest.raises(InputError, match="^en"):
        Recognizer.load(lm="en")
