"""Numbers and letters that vendors write in place of a missing value."""

from collections.abc import Sequence

import polars as pl

from copulars._base.text import counted, listed, quoted

# Nobody's smallest true value is exactly one of these.
GAP_CODES = frozenset({-66, -77, -88, -99, -99.9, -99.99, -999, -999.99, -9999, -99999})
# CRSP gives the reason why a return is missing, as a letter or as a number.
CRSP_RETURNS = ("ret", "retx", "dlret", "dlretx")
_CRSP_REASONS = [*"ABCDEPST", "-44", "-55", "-66", "-77", "-88", "-99"]


def without_crsp_reasons(column: pl.Series, notes: list[str]) -> pl.Series:
    texts = column.cast(pl.String).str.strip_chars().str.replace(r"\.0+$", "")
    is_reason = texts.is_in(_CRSP_REASONS).fill_null(False)
    if count := int(is_reason.sum()):
        notes.append(
            f"Took {counted(count, 'value')} of {quoted(column.name)} as CRSP's codes for a "
            f"missing return: {listed(texts.filter(is_reason).unique().sort())}."
        )
    return column.set(is_reason, None) if count else column


def without_codes(
    values: pl.DataFrame, missing: Sequence[str], declared: Sequence[float], notes: list[str]
) -> pl.DataFrame:
    """Gaps for the numbers in `--missing` and those that the file declares; a note on others."""
    found = [code for code in declared if any((column == code).any() for column in values)]
    if found:
        notes.append(f"Took {listed(f'{code:g}' for code in found)} as a gap, as the file says.")
    marks = pl.Series(missing, dtype=pl.String).cast(pl.Float64, strict=False).drop_nulls()
    if codes := [*marks, *map(float, found)]:
        values = values.select(pl.when(~pl.all().is_in(codes)).then(pl.all()))
    for column in values:
        if (lowest := column.min()) in GAP_CODES:
            notes.append(
                f"Column {quoted(column.name)} holds {lowest:g}, which was read as a number; "
                f"if it marks a gap, pass --missing={lowest:g}."
            )
            break
    return values
