"""From the file flags to signals, returns, controls and labels."""

import argparse
from typing import Any

from copulars._cli.load.flags import WIDE
from copulars._cli.load.panel import LoadedPanel, check_signal_flags, load_columns, load_panel
from copulars._cli.parser import UsageError


def load_screen(args: argparse.Namespace) -> tuple[LoadedPanel, dict[str, Any]]:
    """The panel, and the arguments of `screen` that name its columns."""
    controls, within = args.controls or [], args.within or []
    if args.signal or args.price is not None:
        signals, returns = ["signal"], ["ret"]
        panel = load_panel(_for_one_signal(args), also=controls)
    else:
        if args.returns == []:
            raise UsageError("--returns needs a column here, or else --signal reversal or momentum")
        check_signal_flags(argparse.Namespace(**{**vars(args), "returns": None}))
        signals, returns = args.columns, args.returns or ["ret"]
        panel = load_columns(args, signals, within, [*returns, *controls])
    named = {"signals": signals, "returns": returns, "within": within, "controls": controls}
    spelt = {role: [panel.spelling(n) for n in names] for role, names in named.items() if names}
    return panel, spelt


def _for_one_signal(args: argparse.Namespace) -> argparse.Namespace:
    """With --signal, --returns means what it does in `copulars panel`."""
    if args.returns is not None and (len(args.returns) > 1 or args.price is not None):
        raise UsageError("--signal is made from one column, of --price or of --returns")
    returns = None if args.returns is None else next(iter(args.returns), WIDE)
    return argparse.Namespace(**{**vars(args), "returns": returns})
