"""The flags that say how to read a file and what its columns are."""

import argparse
from datetime import date

from copulars._base.text import quoted
from copulars._cli.parser import CommaList, Group, Parser, number, whole, word

# What --price and --returns hold when they name no column: every column is an asset.
WIDE = ""
_FILE_HELP = "CSV, Parquet, Arrow, Excel, Stata or SAS, perhaps compressed; - for standard input"
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def add_series_flags(parser: Parser, *, filter_flag: bool = True) -> None:
    """For commands that take one row for each observation."""
    parser.add_argument(
        "files", metavar="FILE", nargs="+", help=f"{_FILE_HELP}. Several are joined on their dates"
    )
    group = _add_column_flags(parser, "the columns, or assets, to use (default: all numeric ones)")
    if filter_flag:
        group.add_argument(
            "--filter",
            type=word,
            choices=["garch", "dcc"],
            help="AR-GARCH residuals, as time series need; dcc removes a moving correlation too",
        )
    _add_reading_flags(parser)


def add_panel_flags(parser: Parser, *, optional_file: bool = False) -> None:
    """For commands that take a cross-section on each date."""
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="*" if optional_file else "+",
        help=f"{_FILE_HELP}. Long files are stacked; wide ones give one variable each",
    )
    _add_column_flags(parser, "the signal and the next return (default: all numeric columns)")
    add_signal_flags(parser)
    _add_reading_flags(parser)


def add_signal_flags(parser: Parser) -> None:
    group = parser.add_argument_group("a signal from --price or --returns")
    add = group.add_argument
    add(
        "--signal",
        type=_signal,
        metavar="{reversal,momentum}",
        help="pair each return with the one before it, or with those of the year before",
    )
    add(
        "--period",
        type=word,
        choices=["week", "month", "quarter", "year"],
        help="use each such period's last date (default: every date is a period)",
    )
    add("--signal-window", type=whole(1), metavar="N", help="periods of return in the signal")
    add(
        "--signal-skip",
        type=whole(0),
        metavar="N",
        help="periods between the signal and the return",
    )
    add("--min-price", type=number, metavar="X", help="leave out assets priced below this")
    add("--min-history", type=whole(0), metavar="N", help="leave out assets with fewer periods")


def add_long_flags(parser: Parser, *, optional_file: bool = False) -> Group:
    """For commands that name a panel's columns with flags of their own, in the group returned."""
    nargs = "*" if optional_file else "+"
    parser.add_argument(
        "files", metavar="FILE", nargs=nargs, help=f"{_FILE_HELP}. Several are stacked"
    )
    group = parser.add_argument_group("data")
    _add_row_flags(group)
    _add_reading_flags(parser)
    return group


def _add_column_flags(parser: Parser, columns_help: str) -> Group:
    group = parser.add_argument_group("data")
    add = group.add_argument
    add("--columns", action=CommaList, metavar="NAME", help=columns_help)
    source = group.add_mutually_exclusive_group()
    for flag, what in (("--price", "prices, to turn into returns"), ("--returns", "returns")):
        source.add_argument(
            flag,
            nargs="?",
            const=WIDE,
            metavar="COLUMN",
            help=f"the column or field of {what}; name none if each asset has its own column",
        )
    add(
        "--abs-price",
        action="store_true",
        default=None,
        help="drop the sign of a price, which in CRSP marks a quote",
    )
    _add_row_flags(group)
    add(
        "--nan-policy",
        type=word,
        choices=["omit", "raise"],
        help="drop incomplete rows (default), or stop at one",
    )
    return group


def _add_row_flags(group: Group) -> None:
    add = group.add_argument
    add(
        "--percent", action="store_true", default=None, help="the values are percentages: 5 is 0.05"
    )
    add("--date", metavar="COLUMN", help="the column of dates (default: found by name or content)")
    add("--id", metavar="COLUMN", help="the column of assets (default: id, permno, ticker, ...)")
    add("--start", type=iso_date, metavar="DATE", help="the first date to use, like 2020-01-31")
    add("--end", type=iso_date, metavar="DATE", help="the last date to use")
    add(
        "--duplicates",
        type=word,
        choices=["first", "last", "drop"],
        help="of rows with the same date and id, keep the first, the last or none",
    )


def _add_reading_flags(parser: Parser) -> None:
    add = parser.add_argument_group("reading (needed only when a message asks)").add_argument
    add("--date-order", type=word, choices=["dmy", "mdy", "ymd"], help="how to read 01/02/03")
    add("--decimal", type=_decimal, metavar="{point,comma}", help="how to read 1.234 and 1,234")
    add("--missing", action=CommaList, metavar="VALUE", help="more marks of a gap, such as -99")
    add("--separator", type=_separator, metavar="CHAR", help="one character, or tab or space")
    add("--encoding", metavar="NAME", help="such as gbk, cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    add("--header-row", type=whole(0), metavar="N", help="the line of column names; 0 for none")
    add("--last-row", type=whole(1), metavar="N", help="the table's last line")


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        message = f"expected a date like 2020-01-31, not {quoted(text)}"
        raise argparse.ArgumentTypeError(message) from None


def _signal(text: str) -> str:
    if word(text) not in ("reversal", "momentum"):
        raise argparse.ArgumentTypeError(
            f"expected reversal or momentum, not {quoted(text)}; a signal of your own goes in "
            "--columns SIGNAL RETURN"
        )
    return word(text)


def _decimal(text: str) -> str:
    if text.lower() not in _DECIMALS:
        raise argparse.ArgumentTypeError(f"expected point or comma, not {quoted(text)}")
    return _DECIMALS[text.lower()]


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise argparse.ArgumentTypeError(
            f"expected one character, tab or space, not {quoted(text)}"
        )
    return separator
