"""Solutions as .json, .csv or .sol, and problems in the OR-Library layout."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np

from gpusa.errors import InputError
from gpusa.io.files import as_text, csv_text, json_text, number_text, write_atomically
from gpusa.io.solutions.reader import sol_name
from gpusa.problem import Problem
from gpusa.result import Result


def rows_of(problem: Problem, column: int) -> list[str]:
    start, rows = problem._columns.start, problem._typed_rows
    return [problem.row_names[row] for row in rows[start[column] : start[column + 1]]]


def _csv_text(result: Result, problem: Problem) -> str:
    lines = (
        (
            as_text(name),
            value,
            number_text(problem.costs[j]),
            as_text("; ".join(rows_of(problem, j))),
        )
        for j, name, value in zip(result.indices, result.columns, result.values, strict=True)
    )
    return csv_text([("column", "value", "cost", "rows"), *lines])


def _sol_text(result: Result, problem: Problem) -> str:
    pairs = zip(result.columns, result.values, strict=True)
    lines = (f"{sol_name(name)} {value}\n" for name, value in pairs)
    return f"=obj= {number_text(result['objective'])}\n" + "".join(lines)


_SOLUTION_FORMATS: dict[str, Callable[[Result, Problem], str]] = {
    ".json": lambda result, problem: json_text(result.to_dict()),
    ".csv": _csv_text,
    ".sol": _sol_text,
}


SUFFIXES = tuple(_SOLUTION_FORMATS)


class SolutionFile:
    """Rewritten at each improvement, so that a killed run loses nothing."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self._path, self._problem = path, problem
        self._format = _SOLUTION_FORMATS[path.suffix.lower()]

    def write(self, result: Result) -> None:
        # A full disk must not end the search; `finish` reports it if it lasts.
        with suppress(InputError):
            self.finish(result)

    def finish(self, result: Result) -> None:
        """Without a solution, only a JSON result is written, and never over an earlier file."""
        is_news = self._path.suffix.lower() == ".json" and not self._path.exists()
        if result.objective is not None or is_news:
            write_atomically(self._path, self._format(result, self._problem))


def write_spp(path: Path, problem: Problem) -> None:
    """For whole costs and entries of one. The path's suffix picks the compression."""
    library = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}.get(path.suffix.lower())
    chunks = _spp_chunks(problem)
    if library is not None:
        # Compressed chunks may simply follow each other. gzip's clock would make runs differ.
        extras = {"mtime": 0, "compresslevel": 3} if library == "gzip" else {}
        chunks = (import_module(library).compress(chunk, **extras) for chunk in chunks)
    write_atomically(path, chunks)


def _spp_chunks(problem: Problem, size: int = 100_000) -> Iterator[bytes]:
    rows, count = problem.shape
    yield f"{rows} {count}\n".encode()
    for first in range(0, count, size):
        start = problem._columns.start[first : first + size + 1]
        words = list(map(str, (problem._columns.rows[start[0] : start[-1]] + 1).tolist()))
        edges, costs = (start - start[0]).tolist(), problem.costs[first : first + size]
        yield "".join(
            f"{cost} {end - begin} {' '.join(words[begin:end])}\n"
            for cost, begin, end in zip(
                costs.astype(np.int64).tolist(), edges, edges[1:], strict=False
            )
        ).encode()
