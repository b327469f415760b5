"""The profile of a table: which of its columns hold numbers, and which dates."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from copulars._data.files.cells import Kind, kind_of
from copulars._data.files.options import check_shape

PROFILE_COLUMNS = 40


class Row(NamedTuple):
    """Trimmed cells, and the number of the line or sheet row on which they start."""

    number: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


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
                if len(kinds) == PROFILE_COLUMNS:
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
        values = sum(any(map(str.isdigit, cell[:12])) for cell in row.cells[:PROFILE_COLUMNS])
        weights[len(row.cells)] += 1 + 4 * min(values, 2)
    return weights.most_common(1)[0][0]
