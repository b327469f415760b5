"""Writes alphalens.json.

It needs alphalens-reloaded. From tests/, run `python -m reference.make_alphalens`.
"""

import json
from importlib.metadata import version
from pathlib import Path

from support.plain_screen import untied_market


def reference_values(horizon):
    from alphalens import performance, utils

    market = untied_market()
    growth = 1 + market["ret"].unstack()
    # A row's return follows its date, so it moves the next date's price.
    prices = growth.cumprod().shift(1, fill_value=1.0)
    data = utils.get_clean_factor_and_forward_returns(
        market["signal"].dropna(), prices, periods=(horizon,), filter_zscore=None, max_loss=1.0
    )
    last = data.index.get_level_values("date").max()
    turnovers = [performance.quantile_turnover(data["factor_quantile"], q).mean() for q in (1, 5)]
    return {
        "last_date": str(last.date()),
        "mean": performance.mean_return_by_quantile(data, demeaned=False)[0].iloc[:, 0].tolist(),
        "excess": performance.mean_return_by_quantile(data)[0].iloc[:, 0].tolist(),
        "spearman": performance.factor_information_coefficient(data).iloc[:, 0].mean(),
        "autocorrelation": performance.factor_rank_autocorrelation(data).mean(),
        "turnover": sum(turnovers) / 2,
    }


if __name__ == "__main__":
    values = {"version": version("alphalens-reloaded"), **{h: reference_values(h) for h in (1, 5)}}
    Path(__file__).with_name("alphalens.json").write_text(json.dumps(values, indent=1) + "\n")
