"""Test a signal against next returns, date by date.

Assets are ranked within each date, and the dates' scores are pooled with errors that
allow for dependence over time. Sectors that move apart are themselves a departure,
which --within takes out. Bring a signal of your own, or have one made from prices or
returns.

examples:
  copulars panel prices.parquet --price close --signal reversal
  copulars panel monthly.csv --returns ret --signal momentum --by sector
  copulars panel scores.csv --columns alpha next_ret --output dates.csv
  copulars panel scores.csv --within sector --family t
  copulars panel signals_wide.csv returns_wide.csv
"""

import argparse
from typing import TYPE_CHECKING, Any

import copulars
from copulars._base.table import Table
from copulars._cli.load.flags import add_panel_flags
from copulars._cli.output import add_output_flags, add_verdict_flags, emit, verdict_code
from copulars._cli.parser import Group, Parser, UsageError, options_for, whole, word

if TYPE_CHECKING:
    from copulars._panel.result import PanelResult

TEST_OPTIONS = ("debias", "hac", "lags", "min_obs")
TABLES = ("dates", "components", "correlations", "groups", "skipped", "terms", "breaks")


def add_flags(parser: Parser) -> None:
    add_panel_flags(parser)
    group = add_panel_test_flags(parser)
    add_correlation_flag(group)
    group.add_argument(
        "--family",
        type=word,
        choices=["gaussian", "t", "asymmetric_t"],
        help="the copula to test (default: gaussian)",
    )
    group.add_argument(
        "--hermite", action="store_true", default=None, help="add the Hermite polynomial test"
    )
    group.add_argument(
        "--method", type=word, help="auto or asymptotic, which are the same for a panel"
    )
    group.add_argument(
        "--dask", action="store_true", help="work through Parquet too large for memory, in parts"
    )
    add_verdict_flags(parser)
    add_output_flags(parser, TABLES)


def add_panel_test_flags(parser: Parser) -> Group:
    group = parser.add_argument_group("the test")
    add_pooling_flags(group)
    group.add_argument(
        "--within", nargs="+", metavar="COLUMN", help="rank inside each group, such as each sector"
    )
    group.add_argument(
        "--no-debias",
        dest="debias",
        action="store_false",
        default=None,
        help="keep each date's small-sample bias, as the paper does",
    )
    return group


def add_pooling_flags(group: Group) -> None:
    add = group.add_argument
    add("--by", metavar="COLUMN", help="also take each group, such as each sector, on its own")
    add("--min-obs", type=whole(0), metavar="N", help="skip dates with fewer assets (default: 20)")
    add("--hac", type=word, choices=["cosine", "bartlett"], help="the long-run covariance")
    add("--lags", type=whole(0), metavar="N", help="for returns that overlap, by how many dates")


def add_correlation_flag(group: Group) -> None:
    group.add_argument(
        "--correlation",
        type=word,
        choices=["per_date", "pooled"],
        help="score each date at its own correlation (default) or at their mean",
    )


def run(args: argparse.Namespace) -> int:
    from copulars._cli.load.panel import check_dask_flags, load_panel

    if args.method not in (None, "auto", "asymptotic"):
        raise UsageError(
            "a panel's p-values come from the series of dates, so --method is auto or asymptotic; "
            "`copulars test` bootstraps a single date"
        )
    names = (*TEST_OPTIONS, "correlation", "family", "hermite", "nan_policy")
    options = options_for(copulars.panel_test, args, names)
    if args.dask:
        check_dask_flags(args)
        options |= options_for(copulars.panel_test, args, ("date", "id", "by", "within"))
        result, notes = copulars.panel_test(args.files[0], args.columns, **options), list[str]()
    else:
        panel = load_panel(args)
        options["within"] = [panel.spelling(name) for name in args.within or ()]
        # The loader has already checked the keys, so `id` is not passed again.
        result = copulars.panel_test(panel.frame, panel.columns, by=panel.by, **options)
        notes = panel.notes
    emit(result, args, notes, group_table(result))
    return verdict_code(result.pvalue, args)


def group_table(result: "PanelResult") -> dict[str, Table]:
    groups = result.groups.values()
    columns: dict[str, Any] = {
        "group": [str(label) for label in result.groups],
        "n_dates": [group.n_dates for group in groups],
        "nobs": [group.nobs for group in groups],
    }
    # A fit on a boundary has a component that the others lack.
    for name in (name for name in result.components if all(name in group for group in groups)):
        columns[name] = [group[name].statistic for group in groups]
        columns[f"{name}_pvalue"] = [group[name].pvalue for group in groups]
    return {"groups": Table(columns)} if groups else {}
