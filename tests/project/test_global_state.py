"""A call on one thread neither shows its settings to the others nor undoes theirs."""

import re
import sys
import threading
import warnings
from contextlib import contextmanager

import matplotlib
import numpy as np
import pytest
from scipy import stats

import copulars
from copulars._base.warnings import ignoring
from support.paths import ROOT

X = np.random.default_rng(0).standard_t(5, size=(300, 2)) / 100


@contextmanager
def paused(call, inside):
    """Runs `call` on a thread, which stands still in the function named `inside` meanwhile."""
    arrived, resumed, results = threading.Event(), threading.Event(), []

    def watch(frame, event, argument):
        if frame.f_code.co_name == inside:
            sys.setprofile(None)
            arrived.set()
            resumed.wait()

    def run():
        sys.setprofile(watch)
        results.append(call())

    call()  # imports add filters of their own
    (thread := threading.Thread(target=run)).start()
    try:
        assert arrived.wait(60)
        yield results
    finally:
        resumed.set()
        thread.join()


def report():
    return copulars.fit(X, "gaussian").to_html()


@pytest.mark.parametrize(
    ("call", "inside"),
    [
        (lambda: copulars.garch_filter(X[:, 0]), "loglikelihood"),
        (lambda: copulars.gmm.fit(X, stats.logistic), "_fitstart"),
        (report, "savefig"),
    ],
)
def test_warning_filters_are_the_users(call, inside):
    with paused(call, inside):
        with warnings.catch_warnings(record=True) as shown:
            warnings.warn("Glyph 1 missing", UserWarning, stacklevel=1)
        warnings.filterwarnings("error", "set meanwhile")
        expected = [entry for entry in warnings.filters if "copulars" not in repr(entry[1])]
    assert len(shown) == 1 and warnings.filters == expected


def test_matplotlibs_settings_are_the_users_and_do_not_reach_the_report():
    plain = report()
    with matplotlib.rc_context({"font.size": 20, "axes.facecolor": "black"}):
        with paused(report, "savefig") as pages:
            assert matplotlib.rcParams["font.size"] == 20
            matplotlib.rcParams["lines.linewidth"] = 7
        assert matplotlib.rcParams["lines.linewidth"] == 7
    assert pages == [plain] and type(matplotlib.rcParams) is matplotlib.RcParams


def test_only_the_named_warnings_are_ignored():
    with warnings.catch_warnings(record=True) as shown, ignoring("noise"):
        for text in ("noise", "news"):
            warnings.warn(text, UserWarning, stacklevel=1)
    assert [str(warning.message) for warning in shown] == ["news"]


def test_the_library_never_swaps_global_settings():
    swaps = re.compile(r"(catch_warnings|simplefilter|filterwarnings|rc_context|style\.context)\(")
    sources = [path for path in (ROOT / "python").rglob("*.py") if "_cli" not in path.parts]
    assert [path.name for path in sources if swaps.search(path.read_text("utf-8"))] == []
