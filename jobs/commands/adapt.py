"""`lvcsr adapt`: a profile of one speaker, from recordings of known text."""

import argparse
import logging
from pathlib import Path

from lvcsr.errors import InputError
from lvcsr.jobs.commands.align import add_text_arguments, load_aligner
from lvcsr.jobs.flags import permissions

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "example:\n  lvcsr adapt reading.wav reading.txt -o me.profile\n"
        "  lvcsr transcribe --profile me.profile letter.wav"
    )
    add_text_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="the profile to write")
    add("--speaker", metavar="ID", help="whose utterances to use, if the corpus has several")


def run(arguments: argparse.Namespace) -> int:
    from lvcsr.acoustic.gmm.profile import is_profile
    from lvcsr.acoustic.kinds import choose_loader
    from lvcsr.aligning.corpus import align_one, cut
    from lvcsr.jobs.progress import Progress
    from lvcsr.jobs.texts.known import read_known_texts
    from lvcsr.training.gmm.enrolment import MAX_SECONDS
    from lvcsr.training.profiles import write_profile

    loader = choose_loader(arguments.model)
    if not loader.takes_profiles:
        raise InputError("a neural model is not adapted to speakers. Give a model of lvcsr's own.")
    if arguments.output.exists() and not is_profile(arguments.output):
        raise InputError(f"{arguments.output} exists and is not a profile. Give -o another name.")
    language = loader.folder.language
    texts = read_known_texts(
        arguments.inputs, language, arguments.channel, **permissions(arguments)
    )
    corpus = [(known.utterance, known.usual_words) for known in texts]
    speakers = sorted({utterance.speaker for utterance, _ in corpus} - {""})
    if arguments.speaker not in speakers if arguments.speaker else len(speakers) > 1:
        named = ", ".join(speakers[:20]) + ", ..." * (len(speakers) > 20) or "nobody"
        raise InputError(f"a profile is of one speaker. The corpus names {named}: see --speaker.")
    corpus = [each for each in corpus if arguments.speaker in (None, each[0].speaker)]
    vocabulary = {word for _, words in corpus for word in words}
    aligner = load_aligner(arguments.model, arguments.lexicon, "cpu", arguments.encoder, vocabulary)
    passages, seconds = [], 0.0
    with Progress("aligning", total=len(corpus), unit="recordings") as progress:
        for spoken in corpus:
            aligned = align_one(aligner, spoken)
            if isinstance(aligned, str):
                progress.write(f"{spoken[0].id}: {aligned}")
            for passage in () if isinstance(aligned, str) else cut(spoken[0], aligned):
                if seconds < MAX_SECONDS:
                    passages.append(passage)
                    seconds += (passage[0].end or 0) - passage[0].start
            progress.advance(failures=isinstance(aligned, str))
            if seconds >= MAX_SECONDS:
                logger.info("the first %d minutes are enough", MAX_SECONDS // 60)
                break
    used, given = (sum(len(words) for _, words in each) for each in (passages, corpus))
    logger.info("using %d of %d words, %.1f minutes", used, given, seconds / 60)
    write_profile(aligner, loader.folder, passages, arguments.output)
    logger.info("wrote %s", arguments.output)
    return 1 if progress.failures else 0
