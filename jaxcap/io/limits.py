"""How much input is accepted. Each check runs before the memory is allocated."""

from jaxcap.errors import InputError

MAX_BYTES = 10**9
MAX_ROWS = 10_000_000
MAX_COLUMNS = 5_000
MAX_OCCASIONS = 1_000
#: Rows times occasions, each held as a float64.
MAX_HISTORY_CELLS = 100_000_000
MAX_TABLE_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_LEVELS = 1_000
MAX_GROUPS = 100_000
#: The highest class of a table of frequencies.
MAX_TIMES = 100_000

_SHRINK = "Merge equal histories into one row with a count, or split the study."


def check(size: float, limit: int, what: str, cure: str = _SHRINK) -> None:
    if size > limit:
        raise InputError(f"Too many {what}: at least {size:,.0f}, and the limit is {limit:,}. {cure}")


def check_histories(rows: int, occasions: float) -> None:
    check(rows, MAX_ROWS, "rows")
    check(occasions, MAX_OCCASIONS, "occasions", "Pool neighbouring occasions.")
    check(rows * occasions, MAX_HISTORY_CELLS, "history cells (rows times occasions)")


def check_table(rows: int, columns: int) -> None:
    check(rows, MAX_ROWS, "rows")
    check(columns, MAX_COLUMNS, "columns", "A table needs a row for each animal or capture.")
    check(rows * columns, MAX_TABLE_CELLS, "cells", "Remove the columns that are not needed.")
