"""Reports as aligned text."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from lvcsr.scoring.alignment import Alignment
from lvcsr.scoring.counts import Counts, percent

LISTED_IDS = 5
_COSTS = {"sclite": "sclite's (substitution 4, others 3)", "unit": "plain edit distance"}
_COLOURS = {"S": "33", "D": "31", "I": "36"}
_TIME_ERRORS = ("missed", "false_alarm", "confusion")
_GROUP_COLUMNS = ("sentences", "words", "substitutions", "deletions", "insertions")


def format_figures(figures: dict[str, Any]) -> str:
    """The text for what `all_figures` returns."""
    if "systems" not in figures:
        sections = [_headline(figures), *_groups(figures), _commonest(figures)]
    else:
        sections = [
            [f"{letter}: {printable(system['name'])}", *_headline(system)]
            for letter, system in zip("AB", figures["systems"], strict=True)
        ]
        sections += _comparison(figures)
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def cautions(system: dict[str, Any]) -> Iterator[str]:
    """What a reader should know before trusting the figures, such as ids that did not pair."""
    if "der" in system:
        yield from _diarization_cautions(system)
        return
    if not system["words"]:
        yield "the reference holds no words: each insertion counts as 100%"
    for kind, meaning in (
        ("missing", "missing from the hypotheses, counted as deletions"),
        ("extra", "extra in the hypotheses, not scored"),
        ("duplicates", "duplicate, and only the first is scored"),
    ):
        if system[kind]:
            yield listing(system[kind], "id", meaning)
    yield from system["notes"]


def listing(names: Sequence[str], noun: str, meaning: str) -> str:
    """How many they are, and the first few."""
    listed = ", ".join(printable(name[:80]) for name in names[:LISTED_IDS])
    more = f" and {len(names) - LISTED_IDS:,} more" * (len(names) > LISTED_IDS)
    return f"{_count(len(names), noun)} {meaning}: {listed}{more}"


def format_diarization(figures: dict[str, Any]) -> str:
    """The text for what `diarization_figures` returns."""
    if "systems" not in figures:
        sections = [_diarization_headline(figures), _recordings(figures)]
    else:
        sections = [
            [f"{letter}: {printable(system['name'])}", *_diarization_headline(system)]
            for letter, system in zip("AB", figures["systems"], strict=True)
        ]
        sections.append([f"B - A              {figures['difference']:+.2f} points"])
    return "\n\n".join(map("\n".join, sections))


def format_alignment(name: str, alignment: Alignment, width: int, colour: bool) -> str:
    """The reference over the hypothesis over the kind of each error, wrapped to `width` cells."""
    counts = Counts.of([alignment.steps])
    lines = [
        f"{printable(name)}: {_count(counts.errors, 'error')} in {_count(counts.words, 'word')}"
    ]
    blocks: list[list[list[str]]] = []
    room = 0
    for step, *words in alignment.pairs():
        reference, hypothesis = map(printable, words)
        size = max(_width(reference), _width(hypothesis), 1)
        gap = "*" * size if step.isupper() else ""
        cells = [
            _pad(x, size)
            for x in (reference or gap, hypothesis or gap, step if step in "SDI" else "")
        ]
        if colour and step in _COLOURS:
            cells = [f"\x1b[{_COLOURS[step]}m{cell}\x1b[0m" for cell in cells]
        if size >= room:
            blocks.append([["REF:", "HYP:", "    "]])
            room = width - len("REF:")
        blocks[-1].append(cells)
        room -= size + 1
    for block in blocks:
        lines += [" ".join(row).rstrip() for row in zip(*block, strict=True)]
    return "\n".join(lines)


def printable(text: str) -> str:
    """Text that cannot move the cursor or change the terminal's state."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else ascii(c)[1:-1] for c in text)


def _headline(system: dict[str, Any]) -> list[str]:
    interval = system["interval"]
    rows = [
        ("word error", system["wer"], f"{system['errors']:,} of {_count(system['words'], 'word')}"),
        *(
            (f"  {kind}", 100 * system[kind] / (system["words"] or 1), f"{system[kind]:,}")
            for kind in ("substitutions", "deletions", "insertions")
        ),
        (
            "sentence error",
            system["ser"],
            f"{system['sentence_errors']:,} of {system['sentences']:,}",
        ),
        (
            "character error",
            system["cer"],
            f"{system['character_errors']:,} of {system['characters']:,}",
        ),
    ]
    if system["whole_recordings"]:  # each has some error, so their share says nothing
        del rows[-2]
    if system["by_character"]:
        rows.insert(0, rows.pop())
    if wrong := system["speaker_error"]:
        detail = f"{wrong['errors']:,} of {_count(wrong['words'], 'paired word')}"
        rows.append(("wrong speaker", wrong["rate"], detail))
    if oracle := system["oracle"]:
        detail = f"{_count(oracle['lattices'], 'lattice')}, {oracle['density']:.1f} arcs a word"
        rows.append(("oracle error", oracle["wer"], detail))
    if oov := system["oov"]:
        detail = f"{oov['errors']:,} wrong, in runs of {_count(oov['nearby_errors'], 'error')}"
        rows.append(("out of vocabulary", oov["rate"], f"{_count(oov['words'], 'word')}: {detail}"))
    if gender := system["gender"]:
        detail = f"{gender['correct']:,} of {gender['utterances']:,}"
        rows.append(("gender accuracy", gender["accuracy"], detail))

    notes = []
    if interval["units"] > 1:
        notes.append(
            ("95% interval", "{low:.2f}% to {high:.2f}%, ".format(**interval) + _by(interval))
        )
    if confidence := system["confidence"]:
        nce = "undefined" if confidence["nce"] is None else f"{confidence['nce']:.3f}"
        calibration = f"calibration error {confidence['calibration_error']:.3f}"
        notes.append(("confidence", f"normalized cross entropy {nce}, {calibration}"))
    notes.append(("normalization", f"{system['normalization']}: {system['normalization_detail']}"))
    notes.append(("costs", _COSTS[system["costs"]]))
    notes += [("note", note) for note in cautions(system)]
    return _labelled(rows, notes)


def _diarization_headline(system: dict[str, Any]) -> list[str]:
    speech = system["speech"]
    rows = [("diarization error", system["der"], f"of {speech:,.2f} s of speech")]
    for kind in _TIME_ERRORS:
        label = "  " + kind.replace("_", " ")
        rows.append((label, percent(system[kind], speech), f"{system[kind]:,.2f} s"))
    notes = [("collar", f"{system['collar']:g} s on each side; overlapping speech is scored")]
    notes += [("note", note) for note in cautions(system)]
    return _labelled(rows, notes)


def _diarization_cautions(system: dict[str, Any]) -> Iterator[str]:
    if not system["speech"]:
        yield "no speech of the reference is scored: each false second counts as 100%"
    if system["missing"]:
        yield listing(system["missing"], "recording", "missing from the hypothesis, so missed")
    if system["extra"]:
        yield listing(system["extra"], "recording", "extra in the hypothesis, not scored")
    if system["outside"] >= 0.005:
        yield (
            f"{system['outside']:,.2f} s of the hypothesis are outside the scored time, which "
            "runs from the reference's first turn to its last unless --uem gives it"
        )


def _recordings(system: dict[str, Any]) -> list[str]:
    header = ["recording", "speakers", "found", "speech", "missed", "false", "confusion", "error"]
    rows = [
        [
            name,
            *(str(each[f"{side}_speakers"]) for side in ("reference", "hypothesis")),
            *(f"{each[kind]:,.2f}" for kind in ("speech", *_TIME_ERRORS)),
            f"{each['der']:.2f}%",
        ]
        for name, each in system["recordings"].items()
    ]
    return _table([header, *rows], "<>>>>>>>")


def _labelled(rates: list[tuple[str, float, str]], notes: list[tuple[str, str]]) -> list[str]:
    lines = [f"{label:<18}{rate:6.2f}%  {detail}" for label, rate, detail in rates]
    return lines + [f"{label:<19}{text}" for label, text in notes]


def _groups(system: dict[str, Any]) -> Iterator[list[str]]:
    unit = "recordings" if system["whole_recordings"] else "sentences"
    for kind in "recording", "speaker", "sex":
        rows = [
            [
                name or "(unknown)",
                *(f"{counts[key]:,}" for key in _GROUP_COLUMNS),
                f"{counts['wer']:.2f}%",
            ]
            for name, counts in system[f"by_{kind}"].items()
        ]
        if rows:
            counted = "parts" if kind == "recording" else unit
            yield _table([[kind, counted, "words", "sub", "del", "ins", "error"], *rows], "<>>>>>>")


def _commonest(system: dict[str, Any]) -> list[str]:
    lists = {
        kind: system[f"commonest_{kind}"] for kind in ("confusions", "deletions", "insertions")
    }
    lists["out of vocabulary"] = system["oov"]["commonest"] if system["oov"] else []
    columns = [
        [title, *(f"{x['count']:>{len(str(entries[0]['count']))}} {_entry(x)}" for x in entries)]
        for title, entries in lists.items()
        if entries
    ]
    return _table(list(zip_longest(*columns, fillvalue="")), "<" * len(columns), gap=4)


def _entry(entry: dict[str, Any]) -> str:
    return entry.get("word") or f"{entry['reference']} -> {entry['hypothesis']}"


def _comparison(figures: dict[str, Any]) -> list[list[str]]:
    interval, pairs = figures["interval"], figures["matched_pairs"]
    z = "" if pairs["z"] is None else f"z = {pairs['z']:.2f}, "
    segments = _count(pairs["segments"], "segment")
    summary = [
        f"B - A              {figures['difference']:+.2f} points",
        f"paired bootstrap   95% interval {interval['low']:+.2f} to {interval['high']:+.2f}, "
        f"{_p(figures['p_value'])}, {_by(interval)}",
        f"matched pairs      {z}{_p(pairs['p_value'])}, over {segments}",
        f"utterances         {figures['better']:,} better in B, {figures['worse']:,} worse",
    ]
    rows = [
        [x["id"], str(x["first"]), str(x["second"]), f"{x['second'] - x['first']:+}"]
        for x in figures["changes"]
    ]
    header = ["changed most", "errors in A", "errors in B", "change"]
    return [summary, _table([header, *rows], "<>>>") if rows else []]


def _by(interval: dict[str, Any]) -> str:
    return f"over {_count(interval['units'], interval['by'])}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _table(rows: Sequence[Sequence[str]], sides: str, gap: int = 2) -> list[str]:
    """`sides` has `<` or `>` for each column."""
    rows = [list(map(printable, row)) for row in rows]
    sizes = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    return [(" " * gap).join(map(_pad, row, sizes, sides)).rstrip() for row in rows]


def _pad(text: str, size: int, side: str = "<") -> str:
    spaces = " " * (size - _width(text))
    return text + spaces if side == "<" else spaces + text


def _width(text: str) -> int:
    """Terminal cells: two for a wide character, none for a combining mark."""
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth  # its tables take a while to load

    return max(wcswidth(text), 0)
