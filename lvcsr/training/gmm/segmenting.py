"""Cutting long recordings into utterances by aligning them, and dropping what does not match."""

import gzip
import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from lvcsr.acoustic.encoder.loader import EncoderLoader
from lvcsr.acoustic.gmm.acoustics import GmmAcoustics
from lvcsr.acoustic.gmm.model import save_model
from lvcsr.aligning.aligner import Aligner
from lvcsr.aligning.corpus import Spoken, align_task, cut, in_tasks
from lvcsr.aligning.networks import Costs
from lvcsr.audio import MAX_UNCUT_SECONDS, duration
from lvcsr.errors import AudioError, InputError
from lvcsr.lexicon.dictionary import write_lexicon
from lvcsr.lexicon.entries import Lexicon
from lvcsr.lexicon.phones import language_code
from lvcsr.model.folder import ACOUSTIC, LEXICON, PROBABILITIES, ModelFolder, open_model
from lvcsr.model.pronouncing import NO_PROBABILITIES, Pronouncer
from lvcsr.model.tuning import Tuning
from lvcsr.runtime.cache import fingerprint
from lvcsr.runtime.mapping import Map
from lvcsr.textfiles import replacing, write_text
from lvcsr.training.data.integrity import is_intact
from lvcsr.training.gmm.transfer import Source, Start

logger = logging.getLogger(__name__)

MIN_WORDS = 20  # a recording with fewer is taken to be short, which spares opening it
# Another language's phones fit even the right words badly, so leaving the text must cost more.
FOREIGN_COSTS = Costs(leaving=5.0, returning=3.0, other_unit=5.0)
SEGMENTS, UNMATCHED = "segments.tsv", "unmatched.txt"


@dataclass(frozen=True)
class Segmented:
    corpus: list[Spoken]  # the short utterances, and the passages of the long ones
    unread: dict[str, str]  # long recordings that could not be used, each with the reason
    unmatched: list[str]  # those of which nothing was kept


def _is_long(spoken: Spoken) -> bool:
    utterance, words = spoken
    if len(words) < MIN_WORDS:
        return False
    try:
        end = duration(utterance.audio) if utterance.end is None else utterance.end
    except AudioError:
        return False  # reported with the others when the features are made
    return end - utterance.start > MAX_UNCUT_SECONDS


def segment(
    spoken: Sequence[Spoken],
    folder: Path,
    start: Start,
    pronouncer: Pronouncer,
    dictionary: Lexicon,
    map: Map,
    advance: Callable[[], object],
) -> Segmented:
    """Cut the long ones of these recordings. Each task's result is kept in `folder`."""
    long = [each for each in spoken if _is_long(each)]
    if not long:
        return Segmented(list(spoken), {}, [])
    source = start.cutter or start.init or Source(open_model("en"), {})
    logger.info("cutting %d long recordings with %s", len(long), source.folder.path)
    lexicon, _ = pronouncer.look_up(sorted({w for _, words in long for w in words}), dictionary)
    foreign = language_code(source.folder.language) != language_code(pronouncer.language)
    if not source.folder.encoder:
        model = _write_stand_in(folder / "cutter", source, pronouncer, lexicon)
        make_aligner = partial(_aligner, model, FOREIGN_COSTS if foreign else Costs())
    elif foreign:
        raise InputError(f"{source.folder.path} cuts only its own language. Give --cut-with en.")
    else:
        write_lexicon(lexicon, folder / "cutter" / LEXICON)
        make_aligner = partial(_head_aligner, source.folder, dictionary)
    key = source.identity, fingerprint(folder / "cutter" / LEXICON), pronouncer
    records = []
    for done in map(partial(_cut_task, make_aligner, folder / "cutter", key), in_tasks(long)):
        records += done
        advance()
    corpus, unread, unmatched, mismatches = [], {}, [], []
    for (utterance, _), record in zip(long, records, strict=True):
        if "error" in record:
            unread[utterance.id] = record["error"]
            continue
        unmatched += [] if record["cuts"] else [utterance.id]
        mismatches += [f"{utterance.id}\t{line}\n" for line in record["mismatches"]]
        corpus += [(replace(utterance, **each), each["text"].split()) for each in record["cuts"]]
    write_text(folder / UNMATCHED, "".join(mismatches))
    _write_manifest(folder / SEGMENTS, corpus)
    kept, given = (sum(len(words) for _, words in each) for each in (corpus, long))
    hours = sum((u.end or 0) - u.start for u, _ in corpus) / 3600
    logger.info(
        "kept %d of the %d words of %d long recordings (%.1f%%), as %d utterances of %.2f hours: "
        "see %s and %s",
        *(kept, given, len(long), 100 * kept / given, len(corpus), hours),
        *(folder / SEGMENTS, UNMATCHED),
    )
    long_ids = {utterance.id for utterance, _ in long}
    corpus += [each for each in spoken if each[0].id not in long_ids]
    if not corpus:
        raise InputError("no recording fits its text. Check that they belong together.")
    return Segmented(corpus, unread, unmatched)


def _write_stand_in(
    path: Path, source: Source, pronouncer: Pronouncer, lexicon: Lexicon
) -> ModelFolder:
    """As much of a model folder as aligning needs."""
    model = source.model_for(pronouncer.language, pronouncer.units)
    save_model(replace(model, layers=()), path / ACOUSTIC)
    write_lexicon(lexicon, path / LEXICON)
    with replacing(path / PROBABILITIES) as temporary:
        temporary.write_bytes(
            gzip.compress(json.dumps(NO_PROBABILITIES._asdict()).encode(), mtime=0)
        )
    return ModelFolder(path, pronouncer.language, pronouncer.rules, {})


def _head_aligner(model: ModelFolder, dictionary: Lexicon, words: set[str]) -> Aligner:
    tuning = model.presets["balanced"]
    return Aligner(EncoderLoader(model.path, model).acoustics(tuning), tuning, words, dictionary)


def _aligner(model: ModelFolder, costs: Costs, words: set[str]) -> Aligner:
    return Aligner(GmmAcoustics(model, Tuning()), Tuning(), words, {}, costs)


def _cut_task(
    make_aligner: Callable[[set[str]], Aligner], folder: Path, key: object, task: list[Spoken]
) -> list[dict]:
    path = folder / f"{hashlib.sha256(repr((key, task)).encode()).hexdigest()[:24]}.json"
    if is_intact(path):
        return json.loads(path.read_text("utf-8"))
    records: list[dict] = []
    for (utterance, _), aligned in zip(task, align_task(make_aligner, task), strict=True):
        if isinstance(aligned, str):
            records.append({"error": aligned})
            continue
        fields = "id", "speaker", "text", "start", "end"
        cuts = [{name: getattr(u, name) for name in fields} for u, _ in cut(utterance, aligned)]
        records.append({"cuts": cuts, "mismatches": list(map(str, aligned.mismatches()))})
    if not any("error" in record for record in records):  # a mended file is then tried again
        write_text(path, json.dumps(records))
    return records


def _cell(value: object) -> str:
    return "" if value is None else str(value)


def _write_manifest(path: Path, corpus: Sequence[Spoken]) -> None:
    fields = ["id", "audio", "speaker", "sex", "start", "end", "text"]
    fields += ["channel"] * any(u.channel for u, _ in corpus)
    rows = [fields, *([_cell(getattr(u, name)) for name in fields] for u, _ in corpus)]
    write_text(path, "".join("\t".join(row) + "\n" for row in rows))
