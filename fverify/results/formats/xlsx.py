"""Excel workbooks with one sheet of numbers. Formulas give their stored values."""

from pathlib import Path

from fverify.errors import InputError
from fverify.results.rows import Rows, Sought, from_rows
from fverify.results.table import Table, is_number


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
