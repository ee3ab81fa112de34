"""What marks a sound or a doubt, and is no word: `[noise]`, `<unk>`, `(door slams)`."""

import re

_TAG = re.compile(
    r"\[[^\[\]]{0,200}+\]|<[^<>\s][^<>]{0,200}+>|\([^()]{0,200}+\)"
    r"|(?<!\w)\{[^{}/]{1,200}+\}(?!\w)|\+\+\w{1,200}+\+\+"
)


def tags_in(text: str) -> list[str]:
    return _TAG.findall(text)


def without_tags(text: str) -> str:
    return _TAG.sub(" ", text)
