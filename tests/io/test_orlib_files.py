"""The OR-Library and bus layouts, and what all readers share: encodings, compression, limits."""

import bz2
import gzip
import io
import lzma
import resource
import tracemalloc

import numpy as np
import pytest
from support import described, run_command

import gpusa
from gpusa.core import limits

SPP = "3 4\n5 2 1 2\n-1.5 1 3\n0 2 3 2\n7 1 1\n"
COSTS, MATRIX = [5, -1.5, 0, 7], [[1, 0, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]]
SAVED = {
    "plain": str.encode,
    "one line": lambda text: (
        text.replace("\n", " ", text.count("\n")).replace("3 4 ", "3 4\n").encode()
    ),
    "tabs and empty lines": lambda text: text.replace(" ", "\t").replace("\n", "\n\n").encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saved", SAVED)
def test_spp_however_it_is_saved_and_named(write, saved):
    problem = gpusa.read(write(SAVED[saved](SPP), "misleading.csv"))
    assert (problem.costs.tolist(), problem.matrix.toarray().tolist()) == (COSTS, MATRIX)
    assert list(problem.row_upper) == [1, 1, 1] and problem.column_names[0] == "x1"


@pytest.mark.parametrize(
    ("text", "format", "upper"),
    [
        ("3 4 2\n5 2 0 1\n-1.5 1 2\n0 2 2 1\n7 1 0\n", None, 1),
        ("3 4\n5 -1.5 0 7\n2 1 4\n2 1 3\n2 2 3\n", "scp", np.inf),
        (SPP, "rail", np.inf),
    ],
)
def test_the_other_layouts(write, text, format, upper):
    problem = gpusa.read(write(text), format=format)
    assert (problem.costs.tolist(), problem.matrix.toarray().tolist()) == (COSTS, MATRIX)
    assert set(problem.row_upper) == {upper}


def test_streams_read_like_files(write):
    expected = described(gpusa.read(write(SPP)))
    assert described(gpusa.read(io.StringIO(SPP))) == expected
    assert described(gpusa.read(io.BytesIO(gzip.compress(SPP.encode())))) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (SPP[:-6], "line 4: the file is cut off in column 4 of the 4"),
        (SPP.replace("7 1 1", "7 1 4"), "line 5: column 4 names row '4', but rows run from 1 to 3"),
        (SPP.replace("2 3 2", "2 3 3"), "line 4: column 3 names row '3' twice"),
        (SPP.replace("-1.5", "nan"), "line 3: the cost of column 2 is 'nan', not a finite"),
        (SPP.replace("-1.5", "1e999"), "line 3: the cost of column 2 is '1e999', not a finite"),
        (SPP + "9 1 1\n", "line 6: '9' follows the 4 columns"),
        ("2000000 1\n1 1 1\n", "line 1: 2,000,000 rows are more than the limit"),
        ("3 99999999999\n1 1 1\n", "columns are more than the limit"),
        (gzip.compress(SPP.encode(), mtime=0)[:-9], "compressed data is cut off"),
        (lzma.compress(SPP.encode())[:20] + bytes(60), "compressed data is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        ("Dear planner,\n", "line 1: .* does not begin an OR-Library, MPS or LP file"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_faults_are_named_with_their_place(write, content, message):
    with pytest.raises(gpusa.InputError, match=f"problem: .*{message}"):
        gpusa.read(write(content))


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "none", "No such file"), (tmp_path, "Is a directory")):
        with pytest.raises(gpusa.InputError, match=message):
            gpusa.read(path)


def test_a_decompression_bomb_is_refused_in_little_memory(write, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 400 << 20)
    path = write(gzip.compress(b"1 " * (1 << 22)) * 64)
    tracemalloc.start()
    try:
        with pytest.raises(gpusa.InputError, match="more than the limit of 419,430,400 bytes"):
            gpusa.read(path)
        assert tracemalloc.get_traced_memory()[1] < 160 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("format", ["spp", "scp"])
def test_a_header_that_promises_too_much_takes_no_memory(write, format):
    def limit_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))

    path = write("1000000 100000000\n1 1 1\n")
    done = run_command("solve", path, "--format", format, preexec_fn=limit_memory)
    assert done.returncode == 2 and "cut off" in done.stderr


def test_rows_that_are_counted_from_zero(write):
    result = gpusa.solve(gpusa.read(write("3 5\n50 1 0\n50 1 1\n50 1 2\n30 2 0 1\n20 2 1 2\n")))
    assert result.objective == 70 and "counted from 0" in result.notices[0]
