"""French numbers: amounts, money, measures, dates and times."""

import re
from functools import lru_cache

from num2words import num2words

from lvcsr.lm.normalize.engine import PARAGRAPH, NumberRule, any_of, load_tables, unit_names

TABLES = load_tables("french.toml")
_MONTHS = list(dict.fromkeys(TABLES["months"].values()))
_UNITS = {unit: unit_names(name) for unit, name in TABLES["units"].items()}
_FEMININE_ENDINGS = tuple(TABLES["feminine_endings"])
_LONGEST_NUMBER = 15  # digits; longer ones are read digit by digit

_END = r"(?![\w'])"
_GROUPED = r"[1-9]\d{0,2}(?:[ .]\d{3})+(?!\d)"
_WHOLE = rf"(?:{_GROUPED}|\d+)"
_NUMBER = rf"(?:{_WHOLE}(?:[,.]\d+)?)"
_CURRENCY = any_of(TABLES["currencies"])
_SCALE = rf"(?:mill(?:ion|iard)s?|{any_of(TABLES['scales'])})"
_MONTH = rf"(?:(?i:{any_of(_MONTHS)}){_END}|{any_of(TABLES['months'])}\.)"
ORDINAL_SUFFIX = r"(?:i?[eè]mes?|i?ers?|i?[eè]res?|res?|ndes?|nds?|[eè]s?)"

START = re.compile(r"(?:(?<![\w.,%)°-])-)?(?:[€$£¥] ?)?[0-9]")


@lru_cache(maxsize=1 << 16)
def cardinal(value: int) -> str:
    return num2words(value, lang="fr").replace("-", " ")


def ordinal(value: int, suffix: str = "e") -> str:
    """`suffix` is the written one, which shows gender and number: `1res`, `2nd`."""
    plural = "s" * suffix.endswith("s")
    suffix = suffix.removesuffix("s")
    if value == 1:
        return ("première" if suffix.endswith("re") else "premier") + plural
    if value == 2 and suffix.startswith("nd"):
        return "seco" + suffix + plural
    stem = re.sub(r"e$|(?<=vingt)s$|(?<=cent|lion|iard)s$", "", cardinal(value))
    return re.sub("neuf$", "neuv", stem) + "u" * stem.endswith("cinq") + "ième" + plural


def digits(written: str) -> str:
    return " ".join(cardinal(int(digit)) for digit in written if digit.isdigit())


def _whole(written: str) -> str:
    """Leading zeros are said: `007`, and the `05` of a telephone number."""
    if len(written) > _LONGEST_NUMBER:
        return digits(written)
    rest = written.lstrip("0")
    return " ".join(["zéro"] * (len(written) - len(rest)) + ([cardinal(int(rest))] if rest else []))


def _parts(written: str) -> tuple[str, str, str]:
    """The whole part without its group separators, the decimal sign, and the decimals."""
    grouped = re.match(_GROUPED, written)
    if grouped:
        written = re.sub("[ .]", "", grouped[0]) + written[grouped.end() :]
    return written.partition("," if "," in written else ".")


@lru_cache(maxsize=1 << 14)
def _amount(written: str) -> str:
    whole, sign, decimals = _parts(written)
    if not sign:
        return _whole(whole)
    groups = [decimals] if len(decimals) <= 3 else re.findall("..?", decimals)
    return " ".join([_whole(whole), "virgule" if sign == "," else "point", *map(_whole, groups)])


def _agreed(said: str, noun: str) -> str:
    """A number as it is said before `noun`: `vingt et une heures`."""
    if said.endswith("un"):
        singular = noun.removesuffix("s")
        if {noun, singular} & TABLES["feminine"] or singular.endswith(_FEMININE_ENDINGS):
            return said + "e"
    return said


def _counted(written: str, names: list[str]) -> str:
    """French takes the plural from two upwards."""
    name = names[_parts(written)[0].lstrip("0") not in ("", "1")]
    return f"{_agreed(_amount(written), name)} {name}"


def _day(day: int) -> str:
    return "premier" if day == 1 else cardinal(day)


def _minus(match: re.Match[str], before: str) -> str:
    return "moins"


def _money(match: re.Match[str], before: str) -> str:
    name = TABLES["currencies"][match["currency"]]
    if match["scale"]:
        scale = TABLES["scales"].get(match["scale"], match["scale"].removesuffix("s"))
        if scale == "mille":
            return f"{_amount(match['amount'])} mille {name}s"
        of = "d'" if name[0] == "e" else "de"
        return f"{_counted(match['amount'], unit_names(scale))} {of} {name}s"
    whole, _, cents = _parts(match["amount"])
    if len(cents) > 2:
        return _counted(match["amount"], unit_names(name))
    cents = cents.ljust(2, "0").lstrip("0")
    if cents and not whole.strip("0"):
        return _counted(cents, unit_names("centime"))
    return _counted(whole, unit_names(name)) + (f" {_whole(cents)}" if cents else "")


def _telephone(match: re.Match[str], before: str) -> str:
    return " ".join(map(_whole, re.findall(r"\d\d", match[0])))


def _date(match: re.Match[str], before: str) -> str | None:
    day, month, year = int(match["day"]), int(match["month"]), match["year"]
    if not (1 <= day <= 31 and 1 <= month <= 12):
        return None
    is_fraction = match["sign"] == "/" and match["month"][0] != "0" and before not in ("le", "du")
    if not year and (is_fraction or match["sign"] == "-"):
        return None
    return f"{_day(day)} {_MONTHS[month - 1]}" + (f" {_whole(year)}" if year else "")


def _days(match: re.Match[str], before: str) -> str:
    days = [_day(int(day)) for day in re.findall(r"\d+", match[1])]
    month = TABLES["months"][match[2][:-1]] if match[2].endswith(".") else match[2].lower()
    return " ".join([*days, month])


def _time(match: re.Match[str], before: str) -> str:
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    said = _counted(str(hours), unit_names("heure"))
    if seconds:
        rest = (
            _counted(str(minutes), unit_names("minute")),
            _counted(str(seconds), unit_names("seconde")),
        )
        return " ".join([said, *rest])
    return f"{said} {_agreed(cardinal(minutes), 'minute')}" if minutes else said


def _fraction(match: re.Match[str], before: str) -> str:
    whole, top, bottom = match[1], int(match[2]), int(match[3])
    if top >= bottom or (bottom > 10 and bottom not in (100, 1000) and not match[4]):
        said = f"{cardinal(top)} sur {cardinal(bottom)}"  # a mark or a rate: 15/20, 24/24
    elif whole and (top, bottom) == (1, 2):
        said = "demi"
    else:
        part = {2: "demi", 3: "tiers", 4: "quart"}.get(bottom) or ordinal(bottom)
        said = f"{cardinal(top)} {part}{'s' * (top > 1 and bottom != 3)}"
    return f"{_whole(whole)} et {said}" if whole else said


def _ordinal(match: re.Match[str], before: str) -> str | None:
    whole = _parts(match[1])[0]
    if len(whole) > _LONGEST_NUMBER:
        return None
    # 6° is also how lists are numbered, and how some type 6e.
    opens_item = before == PARAGRAPH or before.endswith((":", ";"))
    if match[2] == "°" and not (opens_item or before.lower() in TABLES["articles"]):
        return None
    return ordinal(int(whole), match[2].lower())


def _measure(match: re.Match[str], before: str) -> str:
    return _counted(match[1], _UNITS[match[2]])


def _height(match: re.Match[str], before: str) -> str:
    return f"{_counted(match[1], _UNITS['m'])} {_whole(match[2])}"


def _range(match: re.Match[str], before: str) -> str | None:
    """Scores and spans of years are said as two numbers; other ranges take a word between."""
    first, second = match[1], match[2]
    if before.lower() == "entre":
        return _amount(first) + " et"
    rises = len(first) < 4 and len(second) < 9 and int(first) < int(second)
    return _amount(first) + " à" if rises else None


def _plain(match: re.Match[str], before: str) -> str:
    return _agreed(_amount(match[0]), match[1] or "")


RULES: list[NumberRule] = [
    (re.compile(pattern), read)
    for pattern, read in [
        # A short cut for most numbers: nothing follows that a later rule would take with them.
        (r"[1-9]\d{0,3}(?=[.,] | (?:à|et|ans)\b())", _plain),
        (r"-", _minus),
        (rf"(?P<currency>[€$£¥]) ?(?P<amount>{_NUMBER})(?: ?(?P<scale>{_SCALE}){_END})?", _money),
        (
            rf"(?P<amount>{_NUMBER}) ?(?:(?P<scale>{_SCALE}) ?(?:d'|de )?)?"
            rf"(?P<currency>{_CURRENCY})(?![^\W\d])",
            _money,
        ),
        (r"0[1-9](?:[.-]?\d\d){4}(?!\d)", _telephone),
        (r"(?P<year>\d{4})(?P<sign>-)(?P<month>\d\d)-(?P<day>\d\d)(?!\d)", _date),
        (rf"(\d\d?(?:[/-]\d\d?)*) ({_MONTH})", _days),
        (r"(?P<day>\d\d?)(?P<sign>[./-])(?P<month>\d\d?)(?P=sign)(?P<year>\d{4}|\d\d)\b", _date),
        (
            r"(\d\d?)(?: ?[hH] ?(?=[0-5]\d(?!\d))|:(?=[0-5]\d(?!\d))|H(?![\w']))"
            r"(\d\d)?(?::([0-5]\d))?",
            _time,
        ),
        (rf"({_WHOLE})((?i:{ORDINAL_SUFFIX})|°){_END}", _ordinal),
        (r"(\d\d?)m(\d\d)(?!\d)", _height),
        (rf"({_NUMBER}) ?({any_of(_UNITS)})(?:(?<=[%°])|{_END})", _measure),
        (r"(?P<day>\d\d)(?P<sign>[./])(?P<month>\d\d)(?P<year>)(?![\w/])", _date),
        (rf"(?:(\d{{1,3}}) )?(\d{{1,3}})/(\d{{1,4}})(?![\d/])({ORDINAL_SUFFIX}{_END})?", _fraction),
        (r"(\d+)-(?=(\d+)(?![\d-]))", _range),
        (rf"{_NUMBER}(?= ([^\W\d]+)|)", _plain),
    ]
]
