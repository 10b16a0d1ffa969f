"""How a spreadsheet shows a number or a date. That text is what a name or a leg is called."""

import re
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

# Formats 14 and 22 follow the reader's country, so they get the one spelling that cannot mislead.
BUILT_IN = {1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00", 9: "0%", 10: "0.00%", 11: "0.00E+00"}
BUILT_IN |= {12: "# ?/?", 13: "# ??/??", 14: "yyyy-mm-dd", 15: "d-mmm-yy", 16: "d-mmm"}
BUILT_IN |= {17: "mmm-yy", 18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "h:mm", 21: "h:mm:ss"}
BUILT_IN |= {22: "yyyy-mm-dd h:mm", 37: "#,##0", 38: "#,##0", 39: "#,##0.00", 40: "#,##0.00"}
BUILT_IN |= {45: "mm:ss", 46: "[h]:mm:ss", 48: "##0.0E+0"}

_PART = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|am/pm|general|y+|m+|d+|h+|s+|.', re.I)
_CALENDAR = {"yy": "%y", "yyyy": "%Y", "mmm": "%b", "mmmm": "%B", "ddd": "%a", "dddd": "%A"}


def shown(code: str, value: Any) -> str | None:
    """None for a format that is not understood: fractions, exponents and conditions."""
    sections: list[list[str]] = [[]]
    for part in _PART.findall(code):
        if part == ";":
            sections.append([])
        else:
            sections[-1].append(part)
    if any(re.match(r"\[[<>=]", part) for parts in sections for part in parts):
        return None
    if isinstance(value, date | time | timedelta):
        return _moment(sections[0], value)
    section = 1 if value < 0 else 2 if value == 0 else 0
    if section < len(sections):
        return _number(sections[section], abs(value))
    text = _number(sections[0], abs(value))
    return text and "-" * (value < 0) + text


def _literal(part: str) -> str:
    if part[0] == "[":
        return part[2:-1].split("-")[0] if part[1] == "$" else ""
    return (
        part[1:-1]
        if part[0] == '"'
        else part[1:]
        if part[0] == "\\"
        else part * (part[0] not in "_*")
    )


def _number(parts: list[str], size: float) -> str | None:
    places = [at for at, part in enumerate(parts) if part in ("0", "#", "?")]
    if not places:
        return "".join(f"{size:.15g}" if p.lower() == "general" else _literal(p) for p in parts)
    within = parts[places[0] : places[-1] + 1]
    if {"e", "E"} & set(within) or ("/" in within and "?" in within) or "," in parts[places[-1] :]:
        return None
    point = parts.index(".") if "." in parts else len(parts)
    before, after = [at for at in places if at < point], [at for at in places if at > point]
    exact = Decimal(f"{size * 100 ** parts.count('%'):.15g}")
    rounded = exact.quantize(Decimal(10) ** -len(after), ROUND_HALF_UP, Context(999))
    whole, _, fraction = f"{rounded:f}".partition(".")
    whole = whole.lstrip("0").zfill(sum(parts[at] == "0" for at in before))
    fraction = fraction.rstrip("0").ljust(sum(parts[at] == "0" for at in after), "0")
    texts = ["" if at in places or part == "," else _literal(part) for at, part in enumerate(parts)]
    for at, digit in zip(after, fraction, strict=False):
        texts[at] = digit
    if "," in within and whole:
        whole = f"{int(whole):,}"
    else:
        for at in reversed(before[1:]):
            whole, texts[at] = whole[:-1], whole[-1:]
    first = before[0] if before else point
    texts[first] = whole + texts[first]
    return "".join(texts).strip()


def _moment(parts: list[str], value: date | time | timedelta) -> str:
    if isinstance(value, timedelta):
        moment = datetime.min + abs(value)
    elif isinstance(value, time):
        moment = datetime.combine(date.min, value)
    else:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    moment += timedelta(milliseconds=500)  # A serial number can fall just short of its second.
    keys = [part.lower() for part in parts]
    units = [
        (at, key.lstrip("[")[0]) for at, key in enumerate(keys) if re.match(r"\[?[ymdhs]+\]?$", key)
    ]
    hour = (moment.hour - 1) % 12 + 1 if "am/pm" in keys else moment.hour
    texts = [moment.strftime("%p") if part.lower() == "am/pm" else _literal(part) for part in parts]
    for k, (at, unit) in enumerate(units):
        # An m means minutes after hours or before seconds, and else the month.
        timely = (k and units[k - 1][1] == "h") or (k + 1 < len(units) and units[k + 1][1] == "s")
        numbers = {"y": moment.year, "d": moment.day, "h": hour, "s": moment.second}
        number = numbers.get(unit, moment.minute if timely else moment.month)
        if keys[at][0] == "[":
            number = (moment - datetime.min) // timedelta(seconds={"h": 3600, "m": 60}.get(unit, 1))
        key = keys[at].strip("[]")
        texts[at] = (
            moment.strftime(_CALENDAR[key]) if key in _CALENDAR else str(number).zfill(len(key))
        )
    return "".join(texts).strip()
