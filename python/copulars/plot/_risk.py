"""Risk figures, their history and the shape behind them."""

import numpy as np

from copulars._base.options import check_choice
from copulars._base.text import counted
from copulars.plot import _canvas
from copulars.plot._canvas import BLUE, GREY, INK, RED, SKY, Axes
from copulars.risk._portfolio import TITLES, RiskResult
from copulars.risk._shape import ShapeResult

_MARKERS = "osD^"


def risk(result: object, measure: str = "var", *, ax: Axes = None) -> Axes:
    """A risk figure and its interval at each level: fitted, Gaussian, historical and symmetrised.

    Parameters
    ----------
    result
        Of `risk.portfolio_risk`.
    measure : {"var", "es", "covar", "covar_unhedged"}
    ax : Axes, optional

    Examples
    --------
    >>> from copulars import plot, risk
    >>> returns = risk.StudentT(8, dim=2).sample(500, rng=1) / 100
    >>> ax = plot.risk(risk.portfolio_risk(returns), "es")
    """
    found = _canvas.expect(result, RiskResult, "risk.portfolio_risk")
    figures = found.figures
    check_choice("measure", measure, list(dict.fromkeys(figures["measure"].tolist())))
    ax, entries = _canvas.axes(ax), []
    for k, method in enumerate(dict.fromkeys(figures["method"].tolist())):
        rows = (figures["measure"] == measure) & (figures["method"] == method)
        places = np.array([found.levels.index(level) for level in figures["level"][rows]])
        places, colour = places + 0.16 * (k - 1.5), _canvas.line_style(k)["color"]
        ax.vlines(places, figures["lower"][rows], figures["upper"][rows], color=colour)
        (dots,) = ax.plot(places, figures["estimate"][rows], _MARKERS[k % 4], color=colour)
        entries.append((dots, f"fitted {method}" if k == 0 else method))
    _canvas.ticks(ax.xaxis, range(len(found.levels)), map(_canvas.percent, found.levels))
    ax.set_xlim(-0.6, len(found.levels) - 0.4)
    _canvas.legend(ax, entries)
    title = f"{TITLES[measure]}, with {_canvas.percent(found.confidence)} intervals"
    return _canvas.name(ax, title, "chance of a worse loss", "next period's loss")


def breaches(result: RiskResult, *, ax: Axes = None) -> Axes:
    ax, level = _canvas.axes(ax), result.levels[0]
    returns, floor = result.history["return"], -result.history["var"]
    rows, is_breach = np.arange(len(returns)), returns < floor
    (path,) = ax.plot(rows, returns, color=SKY, linewidth=0.5, rasterized=len(rows) > 5000)
    (line,) = ax.plot(rows, floor, color=INK, linewidth=1)
    (marks,) = ax.plot(rows[is_breach], returns[is_breach], "v", color=RED, markersize=4)
    count = f"exceeded {counted(int(is_breach.sum()), 'time')}; {level * len(rows):.1f} expected"
    entries = [(path, "return"), (line, f"{_canvas.percent(level)} VaR"), (marks, count)]
    _canvas.legend_above(ax, entries)
    return _canvas.name(ax, "Returns and the fitted value at risk", "row", "portfolio return")


def shape(result: ShapeResult | RiskResult, *, ax: Axes = None) -> Axes:
    from scipy.special import chdtrc

    fitted = result.shape if isinstance(result, RiskResult) else result
    lengths, law = np.sqrt(np.sort(fitted.squared_lengths)[::-1]), fitted.distribution._law
    shown = np.unique(np.geomspace(1, len(lengths), 400).astype(np.intp)) - 1
    grid = np.linspace(lengths[-1], 1.05 * lengths[0], 200)
    # The laws have no tail function in every dimension, so theirs is simulated.
    draws = np.sort(law.draw(400_000, np.random.default_rng(0)))
    beyond = 1 - np.searchsorted(draws, grid**2) / len(draws)
    ax = _canvas.axes(ax)
    (data,) = ax.plot(lengths[shown], (shown + 0.5) / len(lengths), "o", color=BLUE, markersize=3)
    (model,) = ax.plot(grid, np.where(beyond >= 10 / len(draws), beyond, np.nan), color=RED)
    (normal,) = ax.plot(grid, chdtrc(law.dim, grid**2), "--", color=GREY)
    ax.set(yscale="log", ylim=(0.2 / len(lengths), 1.3))
    _canvas.legend(ax, [(data, "data"), (model, law.title), (normal, "Gaussian")], "upper right")
    names = "length of the standardised residual", "share of rows beyond it"
    return _canvas.name(ax, "The tail of the fitted shape", *names)
