"""Excel workbooks with one sheet of numbers. Formulas give their stored values."""

from pathlib import Path

from fverify.errors import InputError
from fverify.results.rows import Rows, from_rows
from fverify.results.sought import Sought
from fverify.results.table import Table, is_number


def _is_full(rows: list[list[str]]) -> bool:
    """Whether the rows that hold numbers have no gaps, and are as wide as any other."""
    numeric = [row for row in rows if any(map(is_number, row))]
    widest = max(map(len, rows), default=0)
    return bool(numeric) and all(len(row) == widest and all(row) for row in numeric)


def _require_values(path: Path) -> None:
    """A program that writes formulas does not compute them."""
    import openpyxl

    with path.open("rb") as one, path.open("rb") as two:
        typed = openpyxl.load_workbook(one, read_only=True)
        stored = openpyxl.load_workbook(two, read_only=True, data_only=True)
        for formulas, values in zip(typed, stored, strict=True):
            formulas.reset_dimensions()
            values.reset_dimensions()
            for row, results in zip(formulas.rows, values.values, strict=True):
                for cell, result in zip(row, results, strict=True):
                    if cell.data_type == "f" and result is None:
                        raise InputError(
                            f"{path}: the formula in cell {cell.coordinate} has no stored value: "
                            "open the workbook in a spreadsheet program, and save it"
                        )


def read(path: Path, sought: Sought) -> Table:
    import openpyxl

    sheets: dict[str, list[list[str]]] = {}
    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True):
            sheet.reset_dimensions()  # some programs write wrong ones
            rows = [["" if c is None else str(c).strip() for c in row] for row in sheet.values]
            for row in rows:
                while row and not row[-1]:
                    row.pop()
            if (
                sum(sum(map(is_number, row[:50])) >= sought.least for row in rows[:100]) > 1
                or not sheets
            ):
                sheets[sheet.title] = rows
    if not any(map(_is_full, sheets.values())):
        _require_values(path)
    tables = []
    for rows in sheets.values():
        try:
            tables.append(from_rows(Rows(path, rows, [[row] for row in rows].__getitem__), sought))
        except InputError:
            if len(sheets) == 1:
                raise
    tables = [table for table in tables if sought.knows(table.headers) >= sought.least] or tables
    if len(tables) != 1:
        raise InputError(f"{path}: {len(tables)} of its sheets hold results: keep one sheet a file")
    return tables[0]
