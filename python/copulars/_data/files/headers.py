"""Names of columns from a header of one or more rows."""

import ast
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from copulars._data.files.profile import Row


@dataclass(frozen=True)
class Header:
    """Each list has an entry for every column."""

    names: list[str]
    levels: list[list[str]] = field(default_factory=list)
    """The rows of a header that has several, with each group's name on all of its columns."""
    aliases: list[list[str]] = field(default_factory=list)
    """The rows that could have given the names, such as codes above their descriptions."""

    def take(self, positions: Iterable[int]) -> "Header":
        """A position outside the header gives a column with no name."""
        positions = list(positions)

        def taken(row: list[str]) -> list[str]:
            return [row[i] if 0 <= i < len(row) else "" for i in positions]

        return Header(taken(self.names), [*map(taken, self.levels)], [*map(taken, self.aliases)])


def read_header(above: Sequence[Row], at: int, width: int) -> tuple[Header, list[Row]]:
    """The header around row `at` of those above the data, and the rows that went into its names."""
    names = list(above[at].cells)
    if names[0] == "#" and len(names) > width:
        del names[0]
    names[0] = names[0].removeprefix("# ")
    rows = _header_rows(above, at, len(names))
    # pandas writes the levels, with their own names in the corner, and then the names of its index.
    index = above[-1].filled if _names_the_index(above, at, len(rows)) else []
    used = [above[-1]] if index else []
    rows = [row for row in rows if row not in used]
    names[: len(index)] = index
    if len(rows) == 1:
        return Header(names), used

    main = rows.index(above[at])
    written = [[*row.cells, *[""] * len(names)][: len(names)] for row in rows]
    written[main] = list(names)
    for cells in written:
        cells[: len(index)] = [""] * len(index)
    levels = _with_groups_spread(written)
    columns = range(max(1, len(index)), len(names))
    chosen = telling_levels(levels, columns, main)
    for column in columns:
        names[column] = joined(levels, chosen, column)
    for column, name in enumerate(names):
        names[column] = name or next((row[column] for row in written[::-1] if row[column]), "")
    n_named = sum(map(bool, names[len(index) :]))
    aliases = [row for row in written if len(set(row) - {""}) >= 0.8 * n_named]
    return Header(names, levels, aliases), used + [rows[level] for level in chosen]


def _header_rows(above: Sequence[Row], at: int, width: int) -> list[Row]:
    """Those below the main row, and those just above it that are more than a title or a setting."""
    named = above[at].filled
    # Names that repeat need the row above them, even across an empty one.
    reach = 2 if len(set(named)) < len(named) else 1
    first = at
    while first and above[first].number - above[first - 1].number <= reach:
        row = above[first - 1]
        if len(row.filled) < 2 or len(row.cells) > width or (width > 2 and not any(row.cells[2:])):
            break
        first -= 1
    return [row for row in above[first:] if row is above[at] or len(row.filled) > 1]


def _names_the_index(above: Sequence[Row], at: int, n_rows: int) -> bool:
    last = above[-1]
    count = len(last.filled)
    if last is above[at] or last.filled != last.cells[:count] or count == len(last.cells):
        return False
    return count == 1 or (n_rows > 2 and not any(above[at].cells[: count - 1]))


def _with_groups_spread(rows: list[list[str]]) -> list[list[str]]:
    """A group's name stands over its first column only, as a merged cell leaves it."""
    levels = []
    for depth, row in enumerate(rows):
        level, group = [], ""
        for column, cell in enumerate(row):
            group = cell or group
            level.append(cell or (group if any(r[column] for r in rows[depth + 1 :]) else ""))
        levels.append(level)
    return levels


def telling_levels(levels: list[list[str]], columns: Sequence[int], first: int) -> list[int]:
    """Level `first`, and as few others as will tell the columns apart."""

    def n_names(chosen: list[int]) -> int:
        return len({joined(levels, chosen, column) for column in named})

    named = [column for column in columns if levels[first][column]]
    chosen = [first]
    others = sorted(range(len(levels)), key=lambda level: abs(level - first))
    while True:
        best = max(others, key=lambda level: n_names(sorted({*chosen, level})))
        if n_names(more := sorted({*chosen, best})) == n_names(chosen):
            return chosen
        chosen = more


def joined(levels: list[list[str]], chosen: Sequence[int], column: int) -> str:
    # A cell that is merged down through the header is named once.
    return " ".join(filter(None, dict.fromkeys(levels[level][column] for level in chosen)))


def from_tuples(names: Sequence[str]) -> Header | None:
    """pandas saves columns of several levels in Parquet under names like "('Close', 'AAPL')"."""
    parts = [_as_tuple(name) for name in names]
    if sum(part is not None for part in parts) < 2:
        return None
    depth = max(len(part) for part in parts if part)
    rows = [[*(part or [name]), *[""] * depth] for part, name in zip(parts, names, strict=True)]
    levels = [[row[level] for row in rows] for level in range(depth)]
    flat = [joined(levels, range(depth), column) for column in range(len(names))]
    return Header(flat, levels, [list(names)])


def _as_tuple(name: str) -> list[str] | None:
    if not (name.startswith("(") and name.endswith(")") and len(name) < 200):
        return None
    try:
        value = ast.literal_eval(name)
    except (ValueError, SyntaxError, TypeError):
        return None
    return [str(part) for part in value] if isinstance(value, tuple) and len(value) > 1 else None
