"""`lvcsr.load`: a recognizer in one call, with the flags and the defaults of the command."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lvcsr.recognizer import Recognizer


def load(model: str | Path = "auto", **keywords: Any) -> "Recognizer":
    """Load a recognizer that does what `lvcsr transcribe` does with the same flags.

        for segment in lvcsr.load().transcribe("talk.mp3").segments:
            print(segment.start, segment.text)

    Every keyword may be left out, or be None, for its default.

    Args:
        model: "auto" for the best small model of the language, whose encoder is downloaded once.
            Or a bundled model's name such as "en", a model folder, a Hugging Face CTC model, or
            a Whisper as for `decoder`.
        language: A language's code or name, such as "de"; several, as in "de,en"; or "auto".
            With the model "auto" it is found in each recording by default.
        hotwords: Terms to favour, in their spelling: a list of strings, or the path of a file.
        prompt: A few sentences that tell the decoder the subject and its spellings. It is also
            taken as `initial_prompt`.
        decoder: What writes the text in pass 3: a Whisper's name such as "turbo", its repository
            or its folder; "onnx-asr:NAME"; or a function that takes up to 30 s of float32 samples
            at 16 kHz and returns their text.
        escalate: A larger decoder, of any of those kinds, that writes only the doubtful stretches.
        escalate_threshold: The expected errors a second above which a stretch is doubtful.
        lm: Another language model: an ARPA, .npz or KenLM file, or a bundled model's name.
        lexicon: A pronunciation dictionary, which comes before the model's own.
        grammar: A file of what may be said: JSGF, or one phrase a line.
        names: A book of names that were taught by voice. Only those are listened for.
        profile: One speaker's profile, from `lvcsr adapt`.
        speakers: Give each word its speaker: "auto", a number, a range as "2-4", or "channels".
        resemblyzer: Tell speakers apart with that package's network too.
        voices: A book of known voices, whose speakers are given their names.
        channel: The one channel to listen to, counted from 1. By default they are mixed.
        fillers: Whether to keep hesitations such as "um" among the words.
        min_confidence: Transcripts with a lower confidence, from 0 to 1, are marked `rejected`.
        nbest: How many alternative word sequences to return, up to 1,000.
        lattices: Whether to return the word lattice.
        phones: Whether to recognize phones instead of words.
        preset: "fast", "balanced" (the default) or "accurate".
        passes: Stop after pass 1, 2 or 3. By default all the model's passes run.
        gender: "auto" (the default), "male", "female", or "none" for the models of both.
        adapt: False estimates no speaker transform between the passes, as `--no-adapt` does.
        lm_weight: Higher trusts the language model more. The model stores the default of this
            and of the next four.
        word_penalty: Higher gives fewer and longer words.
        beam: Wider is slower, and makes fewer search errors.
        lattice_beam: Wider gives pass 2 more to choose from.
        rejection_threshold: Higher lets a grammar reject less.
        encoder: A folder with the model's encoder, in place of the download.
        device: Where the networks run: "cpu" (the default) or "cuda".

    Raises:
        InputError: For an unknown keyword, settings that conflict, or a file that cannot be used.
        ModelError: For a model that is missing or damaged.
    """
    from lvcsr.plan import make_plan
    from lvcsr.request import Request

    plan = make_plan(Request.from_flags({"model": model or "auto", **keywords}))
    from lvcsr.recognizer import Recognizer  # after the checks, since it loads compiled code

    return Recognizer.from_plan(plan)
