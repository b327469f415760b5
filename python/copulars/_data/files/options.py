"""What the user may settle about a file, and the limits on its size."""

from dataclasses import dataclass

MAX_TEXT_BYTES = 4_000_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_COLUMNS = 100_000
MAX_CELLS = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000
# A sheet's rectangle beyond the first size must have one filled cell in every so many.
SMALL_SHEET_CELLS = 5_000_000
MAX_SHEET_SPARSITY = 20


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of the command; ``None`` leaves it to the reader."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    header_row: int | None = None
    last_row: int | None = None
    percent: bool | None = None
    abs_price: bool | None = None


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"the table has {n_columns:,} columns and the limit is {MAX_COLUMNS:,}; "
            "save it in long form, one row for each date and asset"
        )
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(
            f"the table has {n_rows * n_columns:,} cells and the limit is {MAX_CELLS:,}; "
            "for a panel in Parquet, pass --dask"
        )
