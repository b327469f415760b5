"""A file's columns, found by name and read as numbers, dates or labels on request."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import polars as pl

from copulars._base.text import listed, nearest_hint, quoted
from copulars._data.files.cells import PADDING, BadCell, Kind, kind_of
from copulars._data.files.columnar import read_columnar, reporting_damage
from copulars._data.files.dates import parse_dates
from copulars._data.files.decode import decode
from copulars._data.files.delimited import read_delimited
from copulars._data.files.labels import parse_labels
from copulars._data.files.layout import Grid
from copulars._data.files.numbers import decimal_shown, parse_numbers
from copulars._data.files.options import ReadOptions, check_shape
from copulars._data.files.sheets import read_workbook
from copulars._data.files.source import open_source

_SAMPLE_ROWS = 60
# Vendors' codes for "no value". Nobody's smallest true value is exactly one of these.
_GAP_CODES = (-66.0, -77.0, -88.0, -99.0, -99.9, -99.99, -999.0, -999.99, -9999.0, -99999.0)


def read_file(name: str, options: ReadOptions | None = None) -> "DataFile":
    """Open a path, or standard input for ``-``. Every fault is a ``ValueError`` naming the file."""
    options = options or ReadOptions()
    source = "standard input" if name == "-" else name
    notes: list[str] = []
    try:
        kind, content = open_source(name)
        if options.sheet is not None and kind != "workbook":
            raise ValueError("--sheet is for workbooks, and this is not one")
        if kind == "text" and isinstance(content, bytes):
            content = decode(content, options.encoding, notes)
            grid = read_delimited(content, options, notes)
        elif kind == "workbook" and isinstance(content, bytes):
            grid = read_workbook(content, options, notes)
        elif options.header_row is not None or options.last_row is not None:
            raise ValueError("--header-row and --last-row are for text files and workbooks")
        else:
            grid = read_columnar(kind, content)
        if grid.n_rows == 0:
            raise ValueError("the file has no rows of data")
    except OSError as error:
        raise ValueError(f"{source}: {error.strerror or error}") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    return DataFile(source, grid, options)


def name_key(name: str) -> str:
    """What must agree for two column names to be the same: not case, padding or word joiners."""
    return re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


class DataFile:
    """``notes`` grows with each judgement made in reading, for the user to check."""

    def __init__(self, source: str, grid: Grid, options: ReadOptions) -> None:
        self.source = source
        self.n_rows = grid.n_rows
        self.notes = grid.notes
        written = [tidy_name(name) for name in grid.names]
        self.names = [name or f"column {i + 1}" for i, name in enumerate(written)]
        self.unnamed = {name for name, text in zip(self.names, written, strict=True) if not text}
        self._grid = grid
        self._options = options
        schema = grid.frame.collect_schema()
        self._types = dict(zip(self.names, schema.dtypes(), strict=True))
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._repeated = {name for name, count in Counter(self.names).items() if count > 1}

    def lookup(self, wanted: str) -> str | None:
        """The file's spelling of a column name, if it has that column."""
        if wanted in self._types:
            return wanted
        found = self._by_key.get(name_key(wanted), [])
        if len(set(found)) > 1:
            raise self.error(f"{quoted(wanted)} could be any of {listed(found)}; spell it exactly")
        return found[0] if found else None

    def find(self, wanted: str) -> str:
        if (name := self.lookup(wanted)) is not None:
            return name
        raise self.error(f"there is no column {quoted(wanted)}. {nearest_hint(wanted, self.names)}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def error(self, message: str) -> ValueError:
        return ValueError(f"{self.source}: {message}")

    def place(self, index: int) -> str:
        """Where a row is in the file, such as "line 12"."""
        numbers = self._grid.row_numbers
        return f"{self._grid.row_word} {index + 1 if numbers is None else numbers[index]:,}"

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """What most of each column's filled cells look like."""
        kinds = {name: _kind_of_type(dtype) for name, dtype in self._types.items()}
        texts = [name for name, dtype in self._types.items() if dtype == pl.String]
        sampled = _SAMPLE_ROWS if len(texts) < 100 else 10
        for cells in self._collect(self._select(texts).head(100_000)):
            kinds[cells.name] = self._usual_kind(cells.gather_every(1 + len(cells) // sampled))
        # A short history may fall between the sampled rows.
        if unseen := [name for name in texts if kinds[name] is Kind.MISSING]:
            for cells in self._collect(self._select(unseen)):
                distinct = cells.unique(maintain_order=True).head(_SAMPLE_ROWS)
                kinds[cells.name] = self._usual_kind(distinct)
        return kinds

    def sample(self, name: str) -> pl.Series:
        """The first filled cells of a column, as text."""
        cells = self._select([name]).drop_nulls().head(10 * _SAMPLE_ROWS)
        return self._collect(cells)[0].cast(pl.String)

    def numbers(self, names: Sequence[str]) -> pl.DataFrame:
        columns = {column.name: column for column in self._load(names)}
        texts = []
        for name, column in columns.items():
            if column.dtype in (pl.String, pl.Categorical, pl.Enum):
                texts.append(column.cast(pl.String))
            elif not (column.dtype.is_numeric() or column.dtype in (pl.Null, pl.Boolean)):
                raise self.error(f"column {quoted(name)} holds {column.dtype}, not numbers")
        columns |= dict(zip((text.name for text in texts), self._parse(texts), strict=True))
        frame = pl.DataFrame(columns).cast(pl.Float64).fill_nan(None)
        marks = pl.Series(self._options.missing, dtype=pl.String).cast(pl.Float64, strict=False)
        if codes := marks.drop_nulls().to_list():
            frame = frame.select(pl.when(~pl.all().is_in(codes)).then(pl.all()))
        self._note_gap_codes(frame)
        return frame

    def dates(self, name: str) -> pl.Series:
        return self._convert(name, parse_dates)

    def dates_in_names(self, names: Sequence[str]) -> pl.Series:
        try:
            return parse_dates(pl.Series(names), self._options, self.notes)
        except BadCell as error:
            raise self.error(f"in the header, {error}") from None

    def labels(self, name: str) -> pl.Series:
        return self._convert(name, parse_labels)

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        by_key: dict[str, list[str]] = {}
        for name in self.names:
            by_key.setdefault(name_key(name), []).append(name)
        return by_key

    def _select(self, names: Sequence[str]) -> pl.LazyFrame:
        positions = self._positions
        return self._grid.frame.select(pl.nth(positions[name]).alias(name) for name in names)

    def _collect(self, query: pl.LazyFrame) -> list[pl.Series]:
        try:
            with reporting_damage():
                return query.collect().get_columns()
        except ValueError as error:
            raise self.error(str(error)) from None

    def _load(self, names: Sequence[str]) -> list[pl.Series]:
        if twice := [name for name in names if name in self._repeated]:
            raise self.error(f"more than one column is named {quoted(twice[0])}; rename one")
        check_shape(self.n_rows, len(names))
        return self._collect(self._select(list(dict.fromkeys(names))))

    def _convert(
        self, name: str, parse: Callable[[pl.Series, ReadOptions, list[str]], pl.Series]
    ) -> pl.Series:
        [column] = self._load([name])
        notes: list[str] = []
        with self._locating(column):
            parsed = parse(column, self._options, notes)
        for note in notes:
            self.note(note)
        return parsed.alias(name)

    def _parse(self, texts: list[pl.Series]) -> Iterator[pl.Series]:
        # A wide file has thousands of short columns, nearly always written one way.
        if len(texts) > 8:
            try:
                joined = pl.concat(texts, rechunk=True)
                joined = parse_numbers(joined, self._options, self._file_decimal)
            except BadCell:
                pass
            else:
                yield from (joined.slice(i * self.n_rows, self.n_rows) for i in range(len(texts)))
                return
        for text in texts:
            with self._locating(text):
                yield parse_numbers(text, self._options, self._file_decimal)

    @contextmanager
    def _locating(self, column: pl.Series) -> Iterator[None]:
        try:
            yield
        except BadCell as error:
            same = column == error.cell
            where = f"{self.place(same.arg_true()[0])}, column {quoted(column.name)}"
            raise self.error(f"{where}: {error}") from None

    def _usual_kind(self, cells: pl.Series) -> Kind:
        missing = self._options.missing
        counts = Counter(kind_of(cell.strip(PADDING), missing) for cell in cells.to_list() if cell)
        kind = max((Kind.NUMBER, Kind.DATE, Kind.TEXT), key=counts.__getitem__)
        return kind if counts[kind] else Kind.MISSING

    def _file_decimal(self, mark: str) -> str | None:
        # Where points group thousands, the comma is taken and fields are split by something else.
        usual = "." if mark == "." and self._grid.separator in (",", " ", None) else None
        return self._decimal_shown or usual

    @cached_property
    def _decimal_shown(self) -> str | None:
        texts = [name for name, dtype in self._types.items() if dtype == pl.String]
        numeric = [name for name in texts if self.kinds[name] is Kind.NUMBER][:200]
        if not numeric:
            return None
        return decimal_shown(pl.concat(self._collect(self._select(numeric).head(500))))

    def _note_gap_codes(self, frame: pl.DataFrame) -> None:
        for column in frame:
            if (lowest := column.min()) in _GAP_CODES:
                self.note(
                    f"Column {quoted(column.name)} holds {lowest:g}, which was read as a number; "
                    f"if it marks a gap, pass --missing={lowest:g}."
                )
                return


def tidy_name(name: str) -> str:
    name = " ".join(name.strip(PADDING).split())
    # Polars would take these for patterns that select other columns.
    return f"[{name}]" if re.fullmatch(r"\*|\^.*\$", name) else name


def _kind_of_type(dtype: pl.DataType) -> Kind:
    if dtype.is_numeric():
        return Kind.NUMBER
    if dtype in (pl.Date, pl.Datetime):
        return Kind.DATE
    return Kind.MISSING if dtype == pl.Null else Kind.TEXT
