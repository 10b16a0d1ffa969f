"""What a batch is asked to do: its files, and for plans each set of rules."""

import hashlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.crew.plans.files import read_plan
from gpusa.crew.rules.reader import read_rules
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.sources import files_in
from gpusa.errors import InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.io.tables.leg_file import listed_legs
from gpusa.options import Options, split_keywords

PathLike = str | os.PathLike[str]
# Any of these makes a batch one of plans.
_PLANNING = ("rules", "law", "bases")
_PLAN_KEYWORDS = (*_PLANNING, "repeat", "lock", *vars(Reading()))
# Where a solve runs does not change what was asked of it.
_PLACEMENT = ("backend", "devices", "threads")
_NOT_PROBLEMS = (".md", ".json", ".sol", ".html", ".log", ".py", ".png", ".pdf", ".toml")


class Variant(NamedTuple):
    """One way to treat each input."""

    label: str  # Empty if it is the only one.
    reading: dict[str, Any]
    search: dict[str, Any]
    start: Any
    asked: dict[str, Any]  # All that decides the result, to store beside it.
    is_plan: bool = False


def variants_of(keywords: dict[str, Any], start: Any) -> list[Variant]:
    if any(keywords.get(name) for name in _PLANNING):
        return _plan_variants(keywords, start)
    for name in set(_PLAN_KEYWORDS) - {"encoding", "sheet"}:
        if keywords.get(name):
            raise InputError(
                f"--{name.replace('_', '-')} is for plans, which need --bases or --rules"
            )
    reading, search = split_keywords(keywords)
    reading["legs"] = listed_legs(reading.get("legs"))
    start = start if start is None else stated_of(start)
    asked = _asked(search) | {name: value for name, value in reading.items() if value is not None}
    asked |= _digests(legs=reading["legs"], start=start and start.entries)
    return [Variant("", reading, search, start, asked)]


def _plan_variants(keywords: dict[str, Any], start: Any) -> list[Variant]:
    """Rules and plans are read here, so a bad one is refused once and workers need no files."""
    of_plans = {name: keywords.get(name) for name in _PLAN_KEYWORDS}
    of_tables, search = split_keywords({k: v for k, v in keywords.items() if k not in of_plans})
    for name in (name for name, value in of_tables.items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} is for problems, and not for timetables")
    reading = Reading.of(of_plans).to_dict()
    start, lock = (each if each is None else read_plan(each) for each in (start, of_plans["lock"]))
    asked = _asked(search) | reading | _digests(start=start, lock=lock)
    files, laws = (_labelled(of_plans[name]) for name in ("rules", "law"))
    variants = []
    for each in itertools.product(files, laws, _labelled_bases(of_plans["bases"])):
        labels, (file, law, bases) = zip(*each, strict=True)
        rules = read_rules(file, bases, law=law, repeat=of_plans["repeat"]).to_dict()
        label = "+".join(filter(None, labels))
        own = reading | {"rules": rules, "lock": lock}
        variants.append(Variant(label, own, search, start, asked | {"rules": rules}, True))
    return variants


def _labelled(given: Any) -> list[tuple[str, Any]]:
    """Labels tell several apart."""
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if len(listed) <= 1:
        return [("", listed[0] if listed else None)]
    stems = [Path(each).stem if isinstance(each, str | os.PathLike) else "rules" for each in listed]
    counts = Counter(stem.casefold() for stem in stems)
    return [
        (stem if counts[stem.casefold()] == 1 else f"{stem}-{number}", each)
        for number, (stem, each) in enumerate(zip(stems, listed, strict=True), 1)
    ]


def _labelled_bases(given: Any) -> list[tuple[str, Any]]:
    """A list of names is one set of bases, and a list of lists is several."""
    if not (
        isinstance(given, list | tuple)
        and all(isinstance(e, list | tuple) for e in given)
        and given
    ):
        return [("", given)]
    labels = [re.sub(r"[^\w,]", "_", ",".join(map(str, each))) for each in given]
    return list(dict(zip(labels, given, strict=True)).items())


def _asked(search: dict[str, Any]) -> dict[str, Any]:
    """The options that differ from their defaults, so that new options leave old folders valid."""
    options, defaults = asdict(Options.from_keywords(search)), asdict(Options())
    asked = {k: v for k, v in options.items() if v != defaults[k] and k not in _PLACEMENT}
    return {name: "inf" if value == float("inf") else value for name, value in asked.items()}


def _digests(**values: Any) -> dict[str, str]:
    return {
        name: hashlib.sha256(repr(value).encode()).hexdigest()
        for name, value in values.items()
        if value is not None
    }


def find_inputs(given: Iterable[PathLike], out: Path, are_timetables: bool) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in map(Path, given):
        for file in _files_below(path, out.resolve()) if path.is_dir() else [path]:
            if are_timetables and path.is_dir() and _holds_days(file.parent):
                file = file.parent.resolve() if file.parent.name in ("", "..") else file.parent
            found.setdefault(file.parent.resolve() / file.name, file)
    if not found:
        raise InputError("there are no files to solve")
    return list(found.values())


def _holds_days(folder: Path) -> bool:
    """Files such as day_1.csv are parts of one timetable."""
    return any(re.match(r"(?i)day[-_ ]?\d+\.", file.name) for file in files_in(folder))


def _files_below(folder: Path, out: Path) -> list[Path]:
    """All but hidden files, results, and files that are plainly something else."""

    def is_problem(file: Path) -> bool:
        hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        place = file.resolve()
        is_result = place == out / "summary.csv" or (
            out in place.parents and out != folder.resolve() and out not in folder.resolve().parents
        )
        return file.is_file() and not (hidden or is_result or file.suffix.lower() in _NOT_PROBLEMS)

    return sorted(filter(is_problem, folder.rglob("*")))
