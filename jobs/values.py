"""What flags take: each function turns a flag's text into a value, or says what is expected."""

import argparse
import math
import re
from collections.abc import Callable

_LEAST_MEMORY = 500 << 20


def between(kind: type, low: float, high: float) -> Callable[[str], float]:
    """An `int` or a `float` within limits."""

    def parse(text: str) -> float:
        try:
            value = kind(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            what = "whole number" if kind is int else "number"
            raise argparse.ArgumentTypeError(f"{text!r} is not a {what} from {low} to {high}")
        return value

    return parse


def speakers(text: str) -> str | int:
    """`Options` says what is allowed."""
    return int(text) if re.fullmatch("[0-9]{1,9}", text) else text.lower()


def count(text: str) -> int:
    if not (number := _scaled(text, 1000)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a count, such as 20000, 20k or 2M")
    return number


def memory_size(text: str) -> int:
    if (size := _scaled(re.sub("(?i)i?b$", "", text), 1024)) < _LEAST_MEMORY:
        raise argparse.ArgumentTypeError(f"{text!r} is not a size of 500M or more, such as 4G")
    return size


def percentage(text: str) -> float:
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a percentage, such as 12.5")
    return value


def list_of(kind: type) -> Callable[[str], list]:
    def parse(text: str) -> list:
        try:
            return [kind(part) for part in text.replace(",", " ").split()]
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not numbers between commas") from None

    return parse


def _scaled(text: str, base: int) -> int:
    """A number with an optional k, M, G or T, or 0 if it is something else."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d+)?) ?([kmgt]?)", text.lower())
    return round(float(match[1]) * base ** " kmgt".index(match[2] or " ")) if match else 0
