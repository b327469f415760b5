"""The names of a file's columns, and the ways in which a user may spell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from copulars._base.text import listed, quoted
from copulars._data.files.cells import PADDING


def name_key(name: str) -> str:
    """What must agree for two column names to be the same: not case, padding or word joiners."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    # Stooq and MetaStock write <CLOSE>.
    return re.sub(r"[\s_]+", " ", re.sub(r"^<(.+)>$", r"\1", folded)).strip()


def tidy_name(name: str) -> str:
    name = " ".join(name.strip(PADDING).split())
    # Polars would take these for patterns that select other columns.
    return f"[{name}]" if re.fullmatch(r"\*|\^.*\$", name) else name


class Names:
    """`unique` has a different name for each column, even where the file repeats or omits one."""

    def __init__(self, written: Sequence[str], aliases: Sequence[Sequence[str]]) -> None:
        self._aliases = aliases
        tidy = [tidy_name(name) for name in written]
        counts, seen = Counter(tidy), set[str]()
        self.unique: list[str] = []
        self.unnamed: set[str] = set()
        # For each column that shares its name with another, that name.
        self.repeated: dict[str, str] = {}
        for number, text in enumerate(tidy, start=1):
            name = text or f"column {number}"
            while name in seen or (name != text and name in counts):
                name = f"{name} (column {number})"
            seen.add(name)
            self.unique.append(name)
            if not text:
                self.unnamed.add(name)
            elif counts[text] > 1:
                self.repeated[name] = text
        self.positions = {name: position for position, name in enumerate(self.unique)}

    def lookup(self, wanted: str) -> str | None:
        if wanted in self.positions:
            return wanted
        found = self._by_key.get(name_key(wanted), [])
        if len(found) > 1:
            raise ValueError(f"{quoted(wanted)} could be any of {listed(found)}; spell it exactly")
        others = self._by_alias.get(name_key(wanted), set())
        return found[0] if found else next(iter(others)) if len(others) == 1 else None

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        by_key: dict[str, list[str]] = {}
        for name in self.unique:
            by_key.setdefault(name_key(name), []).append(name)
        return by_key

    @cached_property
    def _by_alias(self) -> dict[str, set[str]]:
        by_alias: dict[str, set[str]] = {}
        for row in self._aliases:
            for alias, name in zip(row, self.unique, strict=True):
                by_alias.setdefault(name_key(alias), set()).add(name)
        return by_alias


def most_expected(rows: Sequence[list[str]], expected: Sequence[str]) -> list[str]:
    """Of the header rows that name the columns, the one in the user's words; the first on a tie."""
    keys = set(map(name_key, expected))
    best = max(rows, key=lambda row: len(keys.intersection(map(name_key, row))))
    return [name or usual for name, usual in zip(best, rows[0], strict=True)]
