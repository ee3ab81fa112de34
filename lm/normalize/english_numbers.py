"""English numbers: amounts, money, measures, dates and times."""

import re
from functools import lru_cache

from num2words import num2words

from lvcsr.lm.normalize.engine import NumberRule, any_of, load_tables, unit_names

TABLES = load_tables("english.toml")
_MONTH_NAMES = list(dict.fromkeys(TABLES["months"].values()))
MONTHS = TABLES["months"] | {name: name for name in _MONTH_NAMES}
_UNITS = {
    written: unit_names(name)
    for unit, name in TABLES["units"].items()
    for written in ((unit, unit.lower(), unit.upper()) if len(unit) > 1 else (unit,))
}
_PER = {unit: names[0] for unit, names in _UNITS.items()} | TABLES["periods"]
_LONGEST_NUMBER = 21  # digits; longer ones are read digit by digit

_CURRENCY = any_of(TABLES["currencies"])
_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)"
_NUMBER = rf"(?:{_WHOLE}(?:\.\d+)?|\.\d+)"
_END = r"(?![A-Za-z])"
_BIG = r"(?i:thousand|[mb]illion|trillion|mln|bln|bn)"
_MONTH = rf"(?i:{any_of(MONTHS)}){_END}"
_SUFFIX = r"(?i:st|nd|rd|th)"
_HALF_DAY = rf"(?i:([ap])(?:\.m\.?|m)(?:\.? ?((?:[ecmp]\.?[sd]\.?t|gmt|utc)\b))?){_END}"
_RATE = rf"(?: ?/ ?(?P<per>{any_of(_PER)}){_END})?"

_NOUN = re.compile(rf"[ -](?!{any_of(TABLES['openers'] | TABLES['after_amounts'])}\b)[a-z]")

START = re.compile(rf"(?:(?<![\w.,%)-])-)?(?:{_CURRENCY})?(?:(?<![\w.])\.)?[0-9]")


@lru_cache(maxsize=1 << 16)
def _say(value: int, kind: str) -> str:
    return " ".join(re.findall(r"\b(?!and\b)\w+", num2words(value, to=kind)))


def cardinal(value: int) -> str:
    return _say(value, "cardinal")


def ordinal(value: int) -> str:
    return _say(value, "ordinal")


def digits(written: str) -> str:
    return " ".join(cardinal(int(digit)) for digit in written if digit.isdigit())


def _pair(value: int) -> str:
    """The last two digits of a year or a time."""
    return cardinal(value) if value > 9 else "oh " + cardinal(value)


@lru_cache(maxsize=1 << 12)
def _year(value: int) -> str:
    hundreds, rest = divmod(value, 100)
    if not hundreds or (hundreds % 10 == 0 and rest < 10):
        return cardinal(value)
    return f"{cardinal(hundreds)} {_pair(rest) if rest else 'hundred'}"


def _is_year(written: str) -> bool:
    return len(written) == 4 and written.isdigit() and "1000" <= written < "2100"


@lru_cache(maxsize=1 << 14)
def _amount(written: str) -> str:
    whole, point, decimals = written.replace(",", "").partition(".")
    too_long = len(whole) > (_LONGEST_NUMBER if "," in written else 12)
    said = digits(whole) if too_long or whole[:1] in ("", "0") else cardinal(int(whole))
    return f"{said} point {digits(decimals)}".lstrip() if point else said


def _scale(written: str | None) -> str:
    return " " + TABLES["scales"].get(written.lower(), written.lower()) if written else ""


def _per(match: re.Match[str]) -> str:
    return " per " + _PER[match["per"]] if match["per"] else ""


def _minus(match: re.Match[str], before: str) -> str:
    return "minus"


def _money(match: re.Match[str], before: str) -> str:
    one, many, *cents = TABLES["currencies"][match["currency"]]
    whole, _, decimals = match["amount"].partition(".")
    decimals = decimals.rstrip("0")
    scale = _scale(match["big"] or match["short"])
    if before.lower() in ("a", "an") and _NOUN.match(match.string, match.end()):
        many = one  # "a five dollar bill"
    if match["upper"]:
        said = f"{_amount(match['amount'])} to {_amount(match['upper'])}{scale} {many}"
    elif scale or len(decimals) > 2 or (decimals and not cents):
        said = f"{_amount(match['amount'])}{scale} {many}"
    else:
        parts = []
        if whole.strip("0") or not decimals:
            parts += [_amount(whole or "0"), one if whole == "1" else many]
        if decimals:
            count = int(decimals.ljust(2, "0"))
            parts += [cardinal(count), cents[count != 1]]
        said = " ".join(parts)
    return said + _per(match) + (" to" if match["range"] else "")


def _old_money(match: re.Match[str], before: str) -> str | None:
    said = f"{_amount(match[1])} {'shilling' if match[1] == '1' else 'shillings'}"
    return f"{said} {_amount(match[2])} {'penny' if match[2] == '1' else 'pence'}"


def _telephone(match: re.Match[str], before: str) -> str:
    return digits(match[0])


def _numeric_date(match: re.Match[str], before: str) -> str | None:
    first, _, second, third = match.groups()
    if len(first) == 4 and len(third) <= 2:
        year, month, day = first, int(second), int(third)
    elif len(first) <= 2 and (len(third) == 4 or (len(third) == 2 and match[2] == "/")):
        year, month, day = third, int(first), int(second)
    else:
        return None
    said_year = digits(year) if year[0] == "0" else _year(int(year))
    if 1 <= month <= 12 and 1 <= day <= 31:
        return f"{_MONTH_NAMES[month - 1]} {ordinal(day)} {said_year}"
    if 1 <= day <= 12 and 1 <= month <= 31:
        return f"the {ordinal(month)} of {_MONTH_NAMES[day - 1]} {said_year}"
    return None


def _day_after_month(match: re.Match[str], before: str) -> str | None:
    month = before.strip("\"'([.-")
    if month.lower() not in MONTHS or month in ("may", "march") or not 0 < int(match[1]) < 32:
        return None
    if before.endswith(".") and month.lower() not in TABLES["months"]:
        return None
    last_day = f" to {ordinal(int(match[2]))}" if match[2] else ""
    return ordinal(int(match[1])) + last_day + (f" {_year(int(match[3]))}" if match[3] else "")


def _day_before_month(match: re.Match[str], before: str) -> str | None:
    day, suffix, month, year = match.groups()
    if not 0 < int(day) < 32 or (month in ("may", "march") and not (year or suffix)):
        return None
    has_article = before.lower() == "the"
    words = ["" if has_article else "the", ordinal(int(day))]
    words += ["" if has_article and suffix else "of", MONTHS[month.rstrip(".").lower()]]
    return " ".join(filter(None, [*words, year and _year(int(year))]))


def _duration(match: re.Match[str], before: str) -> str:
    hours, minutes, seconds = (
        f"{cardinal(int(count))} {unit}{'s' * (int(count) != 1)}"
        for count, unit in zip(match.groups(), ("hour", "minute", "second"), strict=False)
    )
    return f"{hours} {minutes} and {seconds}{_half_day(match[4], match[5])}"


def _half_day(half: str | None, zone: str | None) -> str:
    letters = (half + "m" if half else "") + (zone or "").replace(".", "")
    return "".join(" " + letter for letter in letters.lower())


def _time(match: re.Match[str], before: str) -> str | None:
    hour, separator, minutes, half, zone, to = match.groups()
    if int(hour) > 24 or not (half or separator == ":"):
        return None
    said = cardinal(int(hour))
    if minutes and int(minutes):
        said += " " + _pair(int(minutes))
    elif not half:
        said += " o'clock"
    return said + _half_day(half, zone) + (" to" if to else "")


def _quarter(match: re.Match[str], before: str) -> str:
    article = "" if before.lower() == "the" else "the "
    return f"{article}{ordinal(int(match[1]))} quarter of {_year(int(match[2]))}"


def _fraction(match: re.Match[str], before: str) -> str | None:
    whole, top, bottom = match[1], int(match[2]), int(match[3])
    if match[0].replace(" ", "") in ("9/11", "24/7", "50/50", "20/20", "7/7"):
        return f"{cardinal(top)} {cardinal(bottom)}"
    if _is_year(match[2]) and len(match[3]) == 2:  # a season: 1986/87
        return f"{_year(top)} {_pair(bottom)}"
    if _is_year(match[2]) and 0 < bottom - top < 6:
        return f"{_year(top)} {_year(bottom)}"
    if bottom < 2:
        said = f"{cardinal(top)} over {cardinal(bottom)}"
    else:
        names = {2: ("half", "halves"), 4: ("quarter", "quarters")}
        part = ordinal(bottom).removeprefix("one " if bottom in (100, 1000) else "")
        count = "a" if whole and top == 1 and bottom in names else cardinal(top)
        said = f"{count} {names.get(bottom, (part, part + 's'))[top != 1]}"
    said = f"{_amount(whole)} and {said}" if whole else said
    return f"{said} {_UNITS[match[4]][bool(whole)]}" if match[4] else said


def _ordinal(match: re.Match[str], before: str) -> str | None:
    if len(match[1]) > _LONGEST_NUMBER:
        return None
    value = int(match[1].replace(",", ""))
    if match[2] == "d":  # as older books write 2d and 23d
        return ordinal(value) if ordinal(value).endswith("d") else None
    return ordinal(value) if ordinal(value).endswith(match[2].lower()) else None


def _plural(match: re.Match[str], before: str) -> str:
    """Decades, and the likes of `B-52s`."""
    value = int(match[1].replace(",", ""))
    said = _year(value) if value < 10_000 else cardinal(value)
    said = said.removeprefix("one " if value in (100, 1000) else "")
    return re.sub("y$", "ie", said) + "e" * said.endswith("x") + "s"


def _short_scale(match: re.Match[str], before: str) -> str:
    return _amount(match[1]) + _scale(match[2])


def _era(match: re.Match[str], before: str) -> str:
    return _year(int(match[0]))


def _feet_and_inches(match: re.Match[str], before: str) -> str:
    return f"{_amount(match[1])} foot {_amount(match[2])}"


def _measure(match: re.Match[str], before: str) -> str | None:
    if not (match["unit"] or match["per"] or match["big"]):
        return None
    said = _amount(match["amount"])
    if match["upper"]:
        said += " to " + _amount(match["upper"])
    said += _scale(match["big"])
    if match["unit"]:
        power = {"²": "square ", "2": "square ", "³": "cubic ", "3": "cubic "}.get(
            match["power"], ""
        )
        singular = said == "one" or match["gap"] == "-"
        said += f" {'square ' if match['square'] else power}{_UNITS[match['unit']][not singular]}"
    return said + _per(match)


def _range(match: re.Match[str], before: str) -> str | None:
    first, second = match.groups()
    if before.endswith("-") or second == "0":
        return None
    link = "and" if before.lower() == "between" else "to"
    if _is_year(first) and (_is_year(second) or (len(second) <= 2 and second.isdigit())):
        last = _pair(int(second)) if second[0] == "0" else _year(int(second))
        return f"{_year(int(first))} {link} {last}"
    if first == second and len(first) > 1:  # fifty fifty
        return f"{_amount(first)} {_amount(second)}"
    return f"{_amount(first)} {link} {_amount(second)}"


def _calibre(match: re.Match[str], before: str) -> str:
    return _year(int(match[1]))


def _dotted(match: re.Match[str], before: str) -> str:
    return " point ".join(map(_amount, match[0].split(".")))


def _plain(match: re.Match[str], before: str) -> str:
    written = match[0]
    if not written.isdigit() or written[0] == "0" or len(written) < 3:
        return _amount(written)
    following = match.string[match.end() :].lower().split()[:3]
    counts = match.string[match.end()] == " " and following and following[0].isalpha()
    lettered = len(before) == 1 and before.isupper() and before != "I"
    label = lettered or before.lower().lstrip('("') in TABLES["labels"]
    if lettered and len(written) > 3 and not (_is_year(written) or written.endswith("00")):
        return digits(written)  # a serial number
    if len(written) > 4:
        is_code = label or not (written.endswith("00") or counts)
        return digits(written) if is_code else _amount(written)
    if _is_year(written):
        is_count = counts and following[0].endswith("s") and len(following[0]) > 3
        is_count = is_count and not "1700" <= written <= "2050"
        return _amount(written) if is_count else _year(int(written))
    is_early_year = (
        len(written) == 3
        and before == "In"
        and not (counts and match.string[match.end() + 1].islower())
    )
    if label or is_early_year or _STREET.match(match.string, match.end()):
        return _year(int(written))
    return _amount(written)


def _alone(match: re.Match[str], before: str) -> str | None:
    if len(match[0]) < 3:
        following = match.string[match.end() :].split(maxsplit=1)[0].rstrip(".,")
        if following in MONTHS or before.strip("\"'([.-").lower() in MONTHS:
            return None
    return _plain(match, before)


_STREET = re.compile(
    rf" (?=[A-Z])(?:(?i:{any_of(TABLES['directions'])}) [A-Z]"
    rf"|(?:[A-Z][\w.]* ){{1,2}}(?=[A-Z])(?i:{any_of(TABLES['streets'])})\b)"
)
_UNIT = rf"(?:{any_of(_UNITS)})"

RULES: list[NumberRule] = [
    (re.compile(pattern), read)
    for pattern, read in [
        # A short cut for most numbers: nothing follows that a later rule would take with them.
        (r"\d+(?=[.,;:]\"? | (?:to|of|and|in|[a-z]{5,}(?<!illion)(?<!thousand))\b)", _alone),
        (r"-", _minus),
        (
            rf"(?P<currency>{_CURRENCY})(?P<amount>{_NUMBER})(?:-(?P<upper>{_NUMBER}))?"
            rf"(?:[ -]?(?P<big>{_BIG}){_END}"
            rf"| ?(?P<short>(?i:{any_of(TABLES['scales'])}))(?![\w'-]))?"
            rf"{_RATE}(?P<range>-(?={_CURRENCY}\d))?",
            _money,
        ),
        (r"(\d\d?)s\.,? (\d\d?)d\b\.?", _old_money),
        (r"(?:1-)?\d{3}(?:[-.]|\) ?)\d{3}[-.]\d{4}(?!\d)", _telephone),
        (r"[2-9]\d\d-(?!1\d|20|\d\d[05]0)\d{4}(?![\w%-])|555-\d{4}\b", _telephone),
        (r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?!\d)", _numeric_date),
        (rf"(\d\d?):([0-5]\d):([0-5]\d)(?!\d)(?: ?{_HALF_DAY})?", _duration),
        (rf"(\d\d?)(?:([:.])([0-5]\d))?(?!\d)(?: ?{_HALF_DAY})?(-(?=\d))?", _time),
        (
            rf"(\d\d?){_SUFFIX}?(?:-(\d\d?)|-(\d{{4}}))?(?![\w%]|[.,:/]\d)",
            _day_after_month,
        ),
        (
            rf"(\d\d?)({_SUFFIX})?[ -]({_MONTH}(?:(?<=\b...)\.|(?<=ept)\.)?)"
            r"(?:,?[ -](\d{4})\b)?",
            _day_before_month,
        ),
        (r"([1-4])Q(\d\d|\d{4})\b", _quarter),
        (
            rf"(?:({_WHOLE})[ -]{{1,2}})?(\d{{1,9}})(?:/| / )(\d{{1,9}})(?![\d/]| / )"
            rf"(?:{_SUFFIX}s?{_END})?(?: ?({_UNIT}){_END})?",
            _fraction,
        ),
        (rf"({_WHOLE})({_SUFFIX}|d){_END}", _ordinal),
        (rf"([1-9]\d{{1,3}}|10?0?,000)(?:'?[sS]|(?<=\d{{4}}) '?s){_END}", _plural),
        (r"[1-9]\d{2,3}(?= ?(?:B\.?C|A\.?D)\b)", _era),
        (r"\.([1-9]\d\d?)(?=[ -](?i:cal(?:ib|\.)|special|magnum|revolver|pistol|rifle))", _calibre),
        (r"([3-7])(?:'|ft ?| ft\.? )(\d\d?)(?:\"| ?ins?\b(?:\.(?= [a-z]))?)", _feet_and_inches),
        # Before what is counted, `m` is not meters: 2m people, 20k jobs.
        (
            rf"({_NUMBER})([mk])(?= (?:people|men|women|children|[a-z]{{2,}}[^sui\W]s)\b)",
            _short_scale,
        ),
        (
            rf"(?P<amount>{_NUMBER})(?:-(?P<upper>{_NUMBER}))?(?: ?(?P<big>{_BIG}){_END})?"
            rf"(?:(?P<gap>[ -]?)(?P<square>sq\.? ?)?(?P<unit>{_UNIT})(?P<power>[²³]|(?<=m)[23])?"
            rf"(?![\w']|\. ?[A-Za-z]\.)(?:(?<=[a-z])\.(?= [a-z\d]))?)?{_RATE}",
            _measure,
        ),
        (rf"({_NUMBER})-({_NUMBER})(?![\d/]|-\d|{_SUFFIX}\b)", _range),
        (r"\d+(?:\.\d+){2,}", _dotted),
        (_NUMBER, _plain),
    ]
]
