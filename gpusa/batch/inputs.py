"""What a batch is asked to do: its inputs, and for plans and rosters each set of rules."""

import hashlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from gpusa.batch.job import Kind, files_of
from gpusa.crew.plans.files import read_plan
from gpusa.crew.plans.result import Plan
from gpusa.crew.plans.task import rules_of_start
from gpusa.crew.rosters.files import read_roster
from gpusa.crew.rosters.result import Roster
from gpusa.crew.rules.reader import merged_rules, read_rules
from gpusa.crew.timetables.reading import Reading
from gpusa.crew.timetables.sources import files_in
from gpusa.errors import InputError
from gpusa.io.solutions.reader import stated_of
from gpusa.io.tables.leg_file import listed_legs
from gpusa.options import Options, split_keywords
from gpusa.problem import Problem
from gpusa.result import Result

PathLike = str | os.PathLike[str]
# Any of these makes a batch one of plans.
_PLANNING = ("rules", "law", "bases")
_PLAN_KEYWORDS = (*_PLANNING, "repeat", "lock", *vars(Reading()))
# Any of these makes a batch one of rosters.
_ROSTERING = ("timetable", "crew", "requests", "activities", "before")
# A Problem that has no file is taken to lie here.
_IN_MEMORY = Path("/(Python)")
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
    kind: Kind = Result


def variants_of(keywords: dict[str, Any], start: Any) -> list[Variant]:
    if any(keywords.get(name) is not None for name in _ROSTERING):
        return _roster_variants(keywords, start)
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
    of_plans, search = _split(keywords, _PLAN_KEYWORDS)
    reading = Reading.of(of_plans).to_dict()
    start, lock = (each if each is None else read_plan(each) for each in (start, of_plans["lock"]))
    asked = _asked(search) | reading | _digests(start=start, lock=lock)
    files, laws = (_labelled(of_plans[name]) for name in ("rules", "law"))
    variants = []
    for each in itertools.product(files, laws, _labelled_bases(of_plans["bases"])):
        labels, (file, law, bases) = zip(*each, strict=True)
        rules = read_rules(
            rules_of_start(file, start, law), bases, law=law, repeat=of_plans["repeat"]
        ).to_dict()
        label = "+".join(filter(None, labels))
        own = reading | {"rules": rules, "lock": lock}
        variants.append(Variant(label, own, search, start, asked | {"rules": rules}, Plan))
    return variants


def _roster_variants(keywords: dict[str, Any], start: Any) -> list[Variant]:
    """Each input is a plan, to be rostered with each crew under each law. The other files are read
    here and travel with it."""
    own, search = _split(keywords, (*_PLAN_KEYWORDS, *_ROSTERING))
    if own["timetable"] is None or own["crew"] is None or own.pop("lock"):
        raise InputError("a batch of rosters needs --timetable and --crew, and takes no --lock")
    timetables = [_content(each) for _, each in _labelled(own["timetable"])]
    shared = Reading.of(own).to_dict() | {name: own[name] for name in ("bases", "repeat")}
    shared["rules"] = merged_rules(own["rules"])
    start, before = (each if each is None else read_roster(each) for each in (start, own["before"]))
    tables = {name: _content(own[name]) for name in ("requests", "activities")}
    earlier = {"start": _fingerprint(start), "before": _fingerprint(before)}
    variants = []
    for (first, crew), (second, law) in itertools.product(
        *map(_labelled, (own["crew"], own["law"]))
    ):
        files = tables | {"timetable": timetables, "crew": _content(crew)}
        digests = _digests(
            **earlier, rules=shared, **{k: _fingerprint(v) for k, v in files.items()}
        )
        label, asked = (
            "+".join(filter(None, (first, second))),
            _asked(search) | digests | {"law": law},
        )
        reading = shared | files | {"law": law, "before": before}
        variants.append(Variant(label, reading, search, start, asked, Roster))
    return variants


def _split(
    keywords: dict[str, Any], names: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """These keywords, and those of the search."""
    of_tables, search = split_keywords({k: v for k, v in keywords.items() if k not in names})
    for name in (name for name, value in of_tables.items() if value is not None):
        raise InputError(f"--{name.replace('_', '-')} is for problems, and not for timetables")
    return {name: keywords.get(name) for name in names}, search


def _content(given: Any) -> Any:
    """The bytes of a file, or of a folder's files, by name. A DataFrame stays as it is."""
    if not isinstance(given, str | os.PathLike):
        return given
    try:
        return {str(file): file.read_bytes() for file in files_of(Path(given))}
    except OSError as error:
        raise InputError(f"{given}: cannot be read: {error.strerror}") from None


def _fingerprint(given: Any) -> Any:
    """Something whose `repr` changes with all of the content, and not with a file's name."""
    if isinstance(given, list):
        return list(map(_fingerprint, given))
    if isinstance(given, dict):
        return list(given.values())
    return given.to_csv() if hasattr(given, "to_csv") else given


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


def find_inputs(given: Any, out: Path, kind: Kind) -> list[tuple[Path, Problem | None]]:
    """From a path, a Problem, a list of those, or a dict of Problems by name."""
    if isinstance(given, Mapping):
        named = [
            (re.sub(r"[^\w.,+= -]|^\.|^$", "_", str(name)), each) for name, each in given.items()
        ]
    else:
        listed = [given] if isinstance(given, str | os.PathLike | Problem) else given
        named = [(f"problem-{number}", each) for number, each in enumerate(listed, 1)]
    found: dict[Path, tuple[Path, Problem | None]] = {}
    for name, each in named:
        if isinstance(each, Problem) and kind is Result:
            if found.setdefault(_IN_MEMORY / name, (_IN_MEMORY / name, each))[1] is not each:
                raise InputError(f"two problems would both be stored as {name}")
            continue
        if isinstance(given, Mapping) or not isinstance(each, str | os.PathLike):
            raise InputError(f"this batch cannot take a {type(each).__name__} as {name}")
        path = Path(each)
        for file in _files_below(path, out.resolve(), kind) if path.is_dir() else [path]:
            if kind is Plan and path.is_dir() and _holds_days(file.parent):
                file = file.parent.resolve() if file.parent.name in ("", "..") else file.parent
            found.setdefault(file.parent.resolve() / file.name, (file, None))
    if not found:
        raise InputError("there are no files to solve")
    return list(found.values())


def _holds_days(folder: Path) -> bool:
    """Files such as day_1.csv are parts of one timetable."""
    return any(re.match(r"(?i)day[-_ ]?\d+\.", file.name) for file in files_in(folder))


def _files_below(folder: Path, out: Path, kind: Kind) -> list[Path]:
    """All but hidden files, results, and files that are plainly something else. For rosters, a
    folder is that of a batch of plans."""

    def is_problem(file: Path) -> bool:
        hidden = any(part.startswith((".", "~$")) for part in file.relative_to(folder).parts)
        place = file.resolve()
        is_result = place == out / "summary.csv" or (
            out in place.parents and out != folder.resolve() and out not in folder.resolve().parents
        )
        suffix = file.suffix.lower()
        is_other = suffix != ".json" if kind is Roster else suffix in _NOT_PROBLEMS
        return file.is_file() and not (hidden or is_result or is_other)

    return sorted(filter(is_problem, folder.rglob("*")))
