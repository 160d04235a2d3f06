"""How large a roster may be. Each limit is checked before the work that it guards."""

from gtlib.sheets.messages import column_letters

MAX_FILE_BYTES = 200_000_000
MAX_UNZIPPED_BYTES = 500_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 30_000_000


class TooLarge(ValueError):
    pass


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise TooLarge(
            f"The file has {size:,} {unit}, but the limit is {limit:,}. "
            "Delete the rows and columns that you do not need, or split it into several files."
        )


def check_area(height: int, width: int) -> None:
    last = column_letters(max(width - 1, 0))
    reach = f"counting the empty ones out to row {height:,} and column {last}"
    check_size(height, MAX_ROWS, f"rows, {reach}")
    check_size(height * width, MAX_CELLS, f"cells, {reach}")
