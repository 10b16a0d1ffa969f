"""A workbook gives the value that its user sees, or a refusal that names the cell."""

from datetime import date, datetime, time

import pytest
import xlsxwriter
from openpyxl import Workbook

import gpusa
from gpusa.io.tables.number_formats import shown

HEADER = ["pairing", "cost", "legs", "remark"]


@pytest.fixture
def book(tmp_path):
    def read(*rows, header=HEADER, formats=(), merged=()):
        book = Workbook()
        for row in (header, *rows):
            book.active.append(row)
        for cell, code in dict(formats).items():
            book.active[cell].number_format = code
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "plan.xlsx")
        return gpusa.read(tmp_path / "plan.xlsx")

    return read


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["B", "=1+1", "F2"], "cell B3 holds a formula that was never calculated"),
        (['="B"', "=2", '="F2"'], "cell A3 holds a formula"),
        (["B", 2, "#N/A"], "cell C3 holds the error #N/A"),
        (["B", date(2026, 3, 1), "F2"], "row 3: the cost is '2026-03-01'"),
    ],
)
def test_cells_without_a_value_are_refused(book, row, message):
    with pytest.raises(gpusa.InputError, match=message):
        book(["A", 1, "F1"], row)


def test_they_do_no_harm_in_an_unrelated_column(book):
    assert list(book(["A", 1, "F1", "#REF!"], ["B", 2, "F2", "=1"]).costs) == [1, 2]


def test_a_placeholder_zero_is_no_result_and_escapes_are_undone(tmp_path):
    def read(*stored):
        with xlsxwriter.Workbook(tmp_path / "plan.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER[:3])
            sheet.write_row(1, 0, ["A", None, "F1\r\nF2\rF3"])
            sheet.write_formula(1, 1, "=2+3", None, *stored)
        return gpusa.read(tmp_path / "plan.xlsx")

    assert (list(read(5).costs), list(read(5).row_names)) == ([5], ["F1", "F2", "F3"])
    with pytest.raises(gpusa.InputError, match="cell B2 holds a formula"):
        read()


def test_names_and_legs_are_as_shown_and_costs_keep_their_digits(book):
    formats = {"A2": "0000", "B2": "$#,##0", "C2": "d mmm yyyy", "C3": '"F"000'}
    problem = book([1, 1234.5, date(2026, 3, 1)], ["B", 2, 7], ["C", 1, "F007 F8"], formats=formats)
    assert (problem.column_names[0], problem.costs[0]) == ("0001", 1234.5)
    assert list(problem.row_names) == ["1 Mar 2026", "F007", "F8"]


def test_merged_cells_hold_for_all_their_rows(book):
    problem = book(["A", 5, "F1"], ["B", None, "F2"], merged=["B2:B3"])
    assert list(problem.costs) == [5, 5]
    header = ["pairing", "cost", "F1", "F2"]
    problem = book(["A", 5, 1, None], ["B", 1, 0, 1], header=header, merged=["C2:D2"])
    assert problem.matrix.toarray().tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize(
    ("code", "value", "text"),
    [
        ("00-000", 1234, "01-234"),
        ("0.00", 2.675, "2.68"),
        ("#,##0.0#;(0)", -3, "(3)"),
        ("#,##0.0#", 1234567.5, "1,234,567.5"),
        ("0%", 0.25, "25%"),
        ('"P"General', 12, "P12"),
        ("0.00E+00", 12, None),
        ("dd/mm/yy hh:mm", datetime(2026, 3, 1, 7, 5), "01/03/26 07:05"),
        ("h:mm AM/PM", time(13, 5), "1:05 PM"),
    ],
)
def test_number_formats(code, value, text):
    assert shown(code, value) == text
