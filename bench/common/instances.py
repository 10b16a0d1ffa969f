"""A folder of instances with its known.csv, and the tables that the benchmarks print."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import gpusa


class Instance(NamedTuple):
    path: Path
    best: float | None  # The best known objective.

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.name.split('.')[0]}"

    def read(self) -> gpusa.Problem:
        return gpusa.read(self.path, format="rail" if self.path.name.startswith("rail") else None)


def instances(folder: Path, patterns: Iterable[str] = ()) -> list[Instance]:
    """Those of known.csv (columns `file` and `best`), or without it every file in the folder."""
    if (folder / "known.csv").exists():
        rows = csv.DictReader((folder / "known.csv").read_text().splitlines())
        found = [Instance(folder / row["file"], float(row["best"])) for row in rows]
    else:
        found = [Instance(path, None) for path in sorted(folder.rglob("*")) if path.is_file()]
    return list(
        dict.fromkeys(each for p in list(patterns) or [""] for each in found if p in each.name)
    )


def excess(objective: float, best: float) -> float:
    """Relative to the best known, whose last digits are rounded."""
    share = (objective - best) / (abs(best) or 1)
    return 0.0 if abs(share) < 1e-8 else share


def print_header(*cells: object) -> None:
    print()
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
