"""Where the table lies among titles, units, totals and notes.

Columns that hold numbers or dates give the table a profile. Rows that fit it are data, and the
header is the row above them that names the most columns.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from copulars._base.text import quoted
from copulars._data.files.cells import CURRENCY, Kind, kind_of
from copulars._data.files.options import ReadOptions, check_shape

# How many rows are examined at each end of a file, and how many columns of each.
EDGE_ROWS = 200
_PROFILE_COLUMNS = 40

_UNIT = re.compile(rf"[-%]|{CURRENCY}|(?i:pct|percent|bps?|in .*)|\(.*\)|\[.*\]")
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?|sum|summe|gesamt|average|avg|mean|median|count|std\.? ?dev\.?"
    r"|min(imum)?|max(imum)?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """Trimmed cells, and the number of the line or sheet row on which they start."""

    number: int
    cells: list[str]


@dataclass
class Grid:
    """The columns of a file, with each row's number in it for messages."""

    frame: pl.LazyFrame
    names: list[str]
    n_rows: int
    row_numbers: pl.Series | None = None
    row_word: str = "row"
    separator: str | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Profile:
    width: int
    kinds: dict[int, Kind]
    missing: tuple[str, ...]

    @classmethod
    def of(cls, rows: Sequence[Row], missing: tuple[str, ...]) -> "Profile":
        width = usual_width(rows)
        check_shape(1, width)
        sample = [row.cells for row in rows if len(row.cells) == width]
        sample = [cells for cells in sample[len(sample) // 2 :][-40:] if _has_value(cells)]
        kinds = {}
        for column in range(width):
            counts = Counter(kind_of(cells[column], missing) for cells in sample)
            kind = max((Kind.NUMBER, Kind.DATE), key=counts.__getitem__)
            # One stray word is a fault; more make it a column of codes, such as CUSIPs.
            if counts[Kind.TEXT] < min(2, counts[kind]):
                kinds[column] = kind
                if len(kinds) == _PROFILE_COLUMNS:
                    break
        return cls(width, kinds, missing)

    def fit(self, row: Row) -> tuple[int, int]:
        """How many of the row's cells agree with their column, and how many clash."""
        pairs = [
            (kind_of(row.cells[column], self.missing), kind)
            for column, kind in self.kinds.items()
            if column < len(row.cells)
        ]
        agree = sum(found is kind for found, kind in pairs)
        return agree, sum(found is not Kind.MISSING for found, _ in pairs) - agree

    def is_data(self, row: Row) -> bool:
        agree, clash = self.fit(row)
        return agree > 0 and clash == 0 and len(row.cells) == self.width


def _has_value(cells: Sequence[str]) -> bool:
    return any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in cells)


def usual_width(rows: Sequence[Row]) -> int:
    """The number of fields of the rows that hold most of the numbers and dates."""
    weights: Counter[int] = Counter()
    for row in rows:
        values = sum(any(map(str.isdigit, cell[:12])) for cell in row.cells[:_PROFILE_COLUMNS])
        weights[len(row.cells)] += 1 + 4 * min(values, 2)
    return weights.most_common(1)[0][0]


@dataclass(frozen=True)
class Layout:
    profile: Profile
    header: list[str]
    first_data_row: int


def find_layout(rows: Sequence[Row], options: ReadOptions, word: str, notes: list[str]) -> Layout:
    """Lay out the table from its first rows, of which none is empty."""
    if options.header_row and (not rows or rows[0].number != options.header_row):
        raise ValueError(f"--header-row {options.header_row} names an empty {word}")
    if not rows:
        raise ValueError("the file is empty")
    profile = Profile.of(rows, options.missing)
    if options.header_row is None:
        at = _find_header(rows, profile)
    else:
        at = 0 if options.header_row else None
    if at is None:
        start = 0
        if options.header_row is None:
            start = next((i for i, row in enumerate(rows) if profile.is_data(row)), 0)
            notes.append(
                f"No header was found, so the columns are named x1, x2, ...; if {word} "
                f"{rows[start].number} is the header, pass --header-row {rows[start].number}."
            )
        _note_skipped(rows[:start], "above the table", word, notes)
        return Layout(profile, [f"x{i + 1}" for i in range(profile.width)], rows[start].number)

    start = at + 1
    while start < len(rows) and _is_subheading(rows[start], profile):
        start += 1
    if start == len(rows):
        raise ValueError("the file has no rows of data")
    if options.header_row is None and profile.is_data(rows[at]):
        notes.append(
            f"The numbers in {word} {rows[at].number} were taken as column names; "
            "if they are data, pass --header-row 0."
        )
    header, used = _header_names(rows[:start], at, profile)
    _note_skipped([r for r in rows[:at] if r not in used], "above the header", word, notes)
    _note_skipped(
        [r for r in rows[at + 1 : start] if r not in used], "below the header", word, notes
    )
    return Layout(profile, header, rows[start].number)


def _find_header(rows: Sequence[Row], profile: Profile) -> int | None:
    is_data = [profile.is_data(row) for row in rows]
    if not any(is_data):
        return max(range(len(rows)), key=lambda i: sum(map(bool, rows[i].cells)))
    first = is_data.index(True)
    # A line such as "Rows,250" may pass for data, so look on to where the data settle in.
    settled = next((i for i in range(len(rows)) if all(is_data[i : i + 3])), first)
    best, best_score = None, (0, 0)
    for i, row in enumerate(rows[:settled]):
        agree, clash = profile.fit(row)
        if is_data[i] or not clash or (i > first and agree):
            continue
        if best is not None and (row.cells == rows[best].cells or _is_data_with_typo(row, profile)):
            continue
        named = {cell for cell in row.cells[: profile.width] if cell and not _UNIT.fullmatch(cell)}
        # Of two full rows, the one with more clashes is the header and the other has a typo.
        score = (len(named), clash)
        if named and score >= best_score:
            best, best_score = i, score
    filled = sum(map(bool, rows[first].cells))
    if best is not None and 2 * sum(map(bool, rows[best].cells)) > filled:
        return best
    return first if _numbers_are_names(rows[first:], profile) else best


def _is_data_with_typo(row: Row, profile: Profile) -> bool:
    """Identifiers may head columns of numbers, but fractions and matching dates do not."""
    return any(
        kind_of(row.cells[column]) is kind and not row.cells[column].isdigit()
        for column, kind in profile.kinds.items()
        if column < len(row.cells)
    )


def _numbers_are_names(rows: Sequence[Row], profile: Profile) -> bool:
    """Whole numbers above fractions are identifiers, or the 0, 1, 2 that pandas writes."""
    columns = [column for column, kind in profile.kinds.items() if kind is Kind.NUMBER]
    top = [rows[0].cells[column] for column in columns if rows[0].cells[column]]
    if len(top) < 2 or len(set(top)) < len(top) or not all(map(str.isdigit, top)):
        return False
    if any(kind_of(cell) is Kind.DATE for cell in rows[0].cells[:2]):
        return False
    below = [row for row in rows[1:11] if len(row.cells) == profile.width]
    return all(any(re.search("[.,]", row.cells[c]) for c in columns) for row in below)


def _is_subheading(row: Row, profile: Profile) -> bool:
    agree, clash = profile.fit(row)
    rule = all(re.fullmatch(r"[-=:_ ]*", cell) for cell in row.cells)
    return rule or (agree == 0 and clash > 0) or row.cells[0].startswith("# ")


def _header_names(top: Sequence[Row], at: int, profile: Profile) -> tuple[list[str], list[Row]]:
    """The names, and the other rows that went into them."""
    names = list(top[at].cells)
    if names[0] == "#" and len(names) > profile.width:
        del names[0]
    names[0] = names[0].removeprefix("# ")
    used = []
    others = [row for row in top if row is not top[at] and len(row.cells) == len(names)]
    # pandas writes columns of two levels as two rows, then the index's name alone on a third.
    if others and others[-1] is top[-1] and not any(top[-1].cells[1:]):
        used.append(others.pop())
        names[0] = used[0].cells[0]
    named = [name for name in names if name]
    if len(set(named)) < len(named):
        for other in reversed(others):
            if sum(map(bool, other.cells[1:])) >= 2 and abs(other.number - top[at].number) == 1:
                group = ""
                for column in range(1, len(names)):
                    group = other.cells[column] or group
                    parts = (group, names[column])
                    ordered = parts if other.number < top[at].number else parts[::-1]
                    names[column] = " ".join(ordered).strip()
                return names, [*used, other]
    return names, used


def count_footer(rows: Sequence[Row], layout: Layout, word: str, notes: list[str]) -> int:
    """How many of the last rows, of which none is empty, are totals or notes."""
    keep = len(rows)
    while keep and _is_footer(rows[keep - 1], layout.profile):
        keep -= 1
    if keep == 0:
        # Nothing here fits the table, so let the cells be judged one by one.
        return 0
    _note_skipped(rows[keep:], "below the table", word, notes)
    return len(rows) - keep


def _is_footer(row: Row, profile: Profile) -> bool:
    column, label = next((i, cell) for i, cell in enumerate(row.cells) if cell)
    if _TOTAL.fullmatch(label.rstrip(": ")):
        # SUM and MAX are tickers too.
        return column in profile.kinds or not label.isupper() or "TOTAL" in label
    agree, clash = profile.fit(row)
    filled = sum(map(bool, row.cells))
    if len(row.cells) != profile.width:
        return agree == 0 or (column == 0 and clash > 0 and kind_of(label) is Kind.TEXT)
    return agree == 0 and (clash > 0 or (filled == 1 and " " in label))


def _note_skipped(rows: Sequence[Row], where: str, word: str, notes: list[str]) -> None:
    if not rows:
        return
    text = quoted(" ".join(cell for cell in rows[0].cells if cell))
    if len(rows) == 1:
        notes.append(f"Skipped {word} {rows[0].number:,} {where}: {text}.")
    else:
        span = f"{rows[0].number:,} to {rows[-1].number:,}"
        notes.append(f"Skipped {word}s {span} {where}, from {text}.")


def build_grid(
    cells: pl.DataFrame, numbers: pl.Series, header: Sequence[str], word: str, notes: list[str]
) -> Grid:
    """Drop empty rows, repeats of the header and columns with neither name nor content."""
    names = [*header, *[""] * (cells.width - len(header))]
    texts = [pl.col(column).str.strip_chars().fill_null("") for column in cells.columns]
    # The last named column picks out the few rows that need a look at every cell.
    probe = max((i for i, name in enumerate(names) if name), default=0)
    suspects = cells.select(texts[probe].is_in(["", names[probe]])).to_series().arg_true()
    if len(suspects):
        verdicts = cells[suspects].select(
            empty=pl.all_horizontal(text == "" for text in texts),
            header=pl.all_horizontal(t == name for t, name in zip(texts, names, strict=True)),
        )
        if repeats := verdicts["header"].sum():
            notes.append(f"Skipped {repeats:,} repeat(s) of the header inside the table.")
        unwanted = suspects.filter(verdicts["empty"] | verdicts["header"])
        if len(unwanted):
            wanted = ~pl.int_range(cells.height, eager=True).is_in(unwanted.to_list())
            cells, numbers = cells.filter(wanted), numbers.filter(wanted)
    keep = [
        i for i, name in enumerate(names) if name or cells.select((texts[i] != "").any()).item()
    ]
    frame = cells[:, keep]
    return Grid(frame.lazy(), [names[i] for i in keep], frame.height, numbers, word, notes=notes)
