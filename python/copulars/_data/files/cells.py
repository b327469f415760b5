"""What one cell of text looks like."""

import re
import string
from collections.abc import Sequence
from enum import Enum, auto

from copulars._base.text import quoted
from copulars._data.date_grammar import looks_like_date

# Lower case. These are gaps among numbers and dates only: among labels, NA is a ticker.
MISSING = frozenset(
    {"", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", "?"}
    | {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "nd", "n.d.", "nm", "k.a."}
    | {"null", "(null)", "none", "nil", "missing", "\\n", "@na", "-1.#ind", "1.#qnan"}
    | {f".{letter}" for letter in string.ascii_lowercase}
)
# Spreadsheet errors in any language (#N/A, #DIV/0!, #NV), and vendors' "#N/A Invalid Security".
ERROR_CELL = (
    r"^(#(n/a.*|n/d|nv|na|n/b|[^\s\d]+[!?]|div/0!|error|getting_data|#+)|err:5\d\d|\$\$er:.*)$"
)
PADDING = " \t\r\n\x00\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
CURRENCY = r"US\$|R\$|[$€£¥₹₩₽]|USD|EUR|GBP|GBp|CHF|JPY"
# Suffixes, and their powers of ten.
SCALES = {"k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9, "t": 12, "万": 4, "亿": 8}
SCALE = "|".join(SCALES)

_PLAIN_NUMBER = re.compile(r"-?[0-9]+([.,][0-9]+)?")
_NUMBER = re.compile(
    rf"[-+\u2212\u2013(]?\s*({CURRENCY})?\s*[-+\u2212(]?"
    rf"([.,]?\d[\d.,'\u2019\s]*(e[-+\u2212]?\d+)?|inf|infinity)\s*(%|{CURRENCY})?[-)]?%?"
    # Only with decimals, since 3M is also a tenor and a company.
    rf"|[-+]?({CURRENCY})?\d[\d.,]*[.,]\d+ ?({SCALE})",
    re.IGNORECASE,
)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


def is_missing(cell: str, extra: Sequence[str] = ()) -> bool:
    folded = cell.lower()
    return folded in MISSING or cell in extra or re.match(ERROR_CELL, folded) is not None


def kind_of(cell: str, missing: Sequence[str] = ()) -> Kind:
    """Judge a trimmed cell by its shape alone; ``numbers`` and ``dates`` do the parsing."""
    if _PLAIN_NUMBER.fullmatch(cell) and cell not in missing:
        return Kind.NUMBER
    if is_missing(cell, missing):
        return Kind.MISSING
    if len(cell) > 64:
        return Kind.TEXT
    folded = cell.lower()
    if looks_like_date(folded):
        return Kind.DATE
    return Kind.NUMBER if _NUMBER.fullmatch(folded) else Kind.TEXT


class BadCell(ValueError):
    """A cell that cannot be read; ``DataFile`` adds its line and column."""

    def __init__(self, cell: object, problem: str) -> None:
        super().__init__(f"{quoted(cell)} {problem}")
        self.cell = cell
        self.problem = problem
