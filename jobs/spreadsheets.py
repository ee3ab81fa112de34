"""Tables that are safe to open in a spreadsheet."""

import csv
import io

_FORMULA_SIGNS = tuple("=+-@＝＋－＠")


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula. Numbers need no such guard."""
    return "'" + cell if cell.lstrip().startswith(_FORMULA_SIGNS) else cell


def tab_separated(*cells: object) -> str:
    """One row without its line end. A cell with a tab, a line break or a quote is quoted."""
    row = io.StringIO()
    csv.writer(row, dialect=csv.excel_tab).writerow(cells)
    return row.getvalue().removesuffix("\r\n")
