"""Which hypothesis belongs to which reference."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection
from urllib.parse import unquote

from lvcsr.errors import InputError


def id_key(name: str) -> str:
    """An id without what formats change in it: case, Unicode form and `%20` for a space."""
    return unicodedata.normalize("NFC", unquote(str(name))).casefold()


def pair_ids(references: Collection[str], hypotheses: Collection[str]) -> dict[str, str]:
    """The hypothesis's id for each reference that has one.

    Equal ids pair first. The rest pair by `id_key` where that leaves no doubt.
    """
    pairs = {name: name for name in references if name in hypotheses}
    unpaired: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for side, names in enumerate((references, hypotheses)):
        for name in names:
            if name not in pairs:
                unpaired[id_key(name)][side].append(name)
    for in_reference, in_hypothesis in unpaired.values():
        if len(in_reference) == len(in_hypothesis) == 1:
            pairs[in_reference[0]] = in_hypothesis[0]
    return pairs


def no_common_id(
    references: Collection[str],
    hypotheses: Collection[str],
    remedy: str = "Give both the same ids, or pair two plain files line by line with --no-ids",
) -> InputError:
    """The error for two sides that have nothing to do with each other."""
    for side, names in ("reference", references), ("hypothesis", hypotheses):
        if not names:
            return InputError(f"the {side} holds no utterances. Check that it is the right file.")
    first, second = (repr(next(iter(names)))[:100] for names in (references, hypotheses))
    return InputError(
        f"no id in common: the reference has ids such as {first}, and the hypothesis such as "
        f"{second}. {remedy}."
    )
