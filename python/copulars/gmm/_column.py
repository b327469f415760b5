"""A margin bound to its data: first guesses, and the log density and its derivatives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from copulars._base.text import quoted
from copulars._base.types import Floats
from copulars._base.warnings import ignoring
from copulars.gmm._margin import Margin

NEAREST_TO_EDGE = 1e-15
MOST_DF = 200.0
_STEP = 1e-5
_CACHED_VALUES = 500_000


@dataclass(frozen=True)
class Evaluation:
    log_density: Floats
    u: Floats
    score: Floats
    """d log f, with a row for each free slot; `slopes` is the same for dF."""
    slopes: Floats


class Column:
    """Its slots are the distribution's parameters and then the regressors' coefficients."""

    def __init__(self, label: str, y: Floats, margin: Margin, regressors: Floats) -> None:
        self.label, self.y, self.margin, self.regressors = label, y, margin, regressors
        self.arguments = list(margin._settings)
        settings = [*margin._settings.values(), *margin._coefficients]
        slots = [*self.arguments, *margin._regressor_labels]
        self.free = [k for k, setting in enumerate(settings) if not isinstance(setting, float)]
        self.names = [str(settings[k] or f"{slots[k]}[{label}]") for k in self.free]
        self.values = np.array([v if isinstance(v, float) else np.nan for v in settings])
        """The fixed slots, and first guesses of the rest."""
        is_t = margin._is_scipy and margin._title in ("t", "nct")
        self.ceilings = np.array([MOST_DF if is_t and k == 0 else np.inf for k in self.free])
        self._guess()
        self._recent: dict[bytes, Evaluation] = {}

    def sizes(self, values: Floats) -> Floats:
        """For each slot, a change that would matter."""
        named = dict(zip(self.arguments, np.abs(values), strict=False))
        if self.margin._is_scipy:
            sizes = {name: max(value, 0.1) for name, value in named.items()}
            sizes["loc"] = sizes["scale"] = named["scale"]
        else:
            spread = float(self.y.std())
            sizes = {name: max(value, min(spread, 1) / 10) for name, value in named.items()}
            sizes |= {"loc": spread} if "loc" in sizes else {}
        effect = sizes.get("loc", 1.0) if self.margin._regression == "loc" else 1.0
        typical = np.sqrt(np.mean(self.regressors**2, axis=0))
        return np.array([*sizes.values(), *(effect / np.where(typical > 0, typical, 1))])

    def slots(self, free_values: Floats) -> Floats:
        values = self.values.copy()
        values[self.free] = free_values
        return values

    def evaluate(self, free_values: Floats) -> Evaluation:
        key = free_values.tobytes()
        found = self._recent.pop(key, None) or self._evaluate(self.slots(free_values))
        self._recent[key] = found
        # Differences in other parameters come back to the same point again and again.
        if len(self._recent) > np.clip(_CACHED_VALUES // (1 + found.score.size), 2, 64):
            del self._recent[next(iter(self._recent))]
        return found

    def _evaluate(self, values: Floats) -> Evaluation:
        count, regressed = len(self.arguments), self.margin._regression
        arguments: dict[str, Any] = dict(zip(self.arguments, values.tolist(), strict=False))
        steps = dict(zip(self.arguments, _STEP * self.sizes(values), strict=False))
        # Each free slot moves one of the distribution's arguments, at this rate.
        rates: list[tuple[str, Any]] = [(name, 1.0) for name in self.arguments]
        if len(values) > count and regressed == "loc":
            arguments["loc"] = arguments["loc"] + self.regressors @ values[count:]
            rates += [("loc", x) for x in self.regressors.T]
        elif len(values) > count:
            factor = np.exp(self.regressors @ values[count:])
            arguments["scale"], steps["scale"] = (
                arguments["scale"] * factor,
                steps["scale"] * factor,
            )
            rates[self.arguments.index("scale")] = "scale", factor
            rates += [("scale", arguments["scale"] * x) for x in self.regressors.T]
        rates = [rates[k] for k in self.free]
        moved = list(dict.fromkeys(name for name, _ in rates))
        points = [arguments] + [
            {**arguments, name: arguments[name] + sign * steps[name]}
            for name in moved
            for sign in (1, -1)
        ]
        log_density, cdf = self._call("logpdf", points), self._call("cdf", points)
        u = np.clip(cdf[0], NEAREST_TO_EDGE, 1 - NEAREST_TO_EDGE)
        is_inside = u == cdf[0]
        if moved and self.margin._is_scipy and (far := u > 1 - 1e-5).any():
            cdf[:, far] = -self._call("sf", points, far)  # differences of numbers near 1 are noisy

        def derivatives(table: Floats) -> Floats:
            in_argument = dict(zip(moved, table[1::2] - table[2::2], strict=True))
            rows = [in_argument[name] * (rate / (2 * steps[name])) for name, rate in rates]
            return np.reshape(rows, (len(rows), len(u)))

        return Evaluation(log_density[0], u, derivatives(log_density), derivatives(cdf) * is_inside)

    def _call(self, method: str, points: list[dict[str, Any]], rows: Any = slice(None)) -> Floats:
        """A row of values for each set of arguments."""
        function = getattr(self.margin._distribution, method)
        if not self.margin._is_scipy:
            table = np.array([function(self.y.copy(), **point) for point in points], np.float64)
            if table.shape != (len(points), len(self.y)):
                raise ValueError(f"{method} for {quoted(self.label)} must give a value for each x")
            return table
        stacked = {}
        for name in self.arguments:  # one call for all points, as SciPy's overhead is large
            column = np.array([point[name] for point in points])
            stacked[name] = column[:, np.newaxis] if column.ndim == 1 else column[:, rows]
        return np.asarray(function(self.y[rows], **stacked), np.float64)

    def _guess(self) -> None:
        count, y = len(self.arguments), self.y
        if len(self.values) > count:
            on_scale = self.margin._regression == "scale"
            self._guess_coefficients(on_scale)
            effect = self.regressors @ self.values[count:]
            y = y * np.exp(-effect) if on_scale else y - effect
        for name, value in self.margin._start.items():
            if np.isnan(self.values[k := self.arguments.index(name)]):
                self.values[k] = value
        if np.isnan(self.values).any():
            self.values[:count] = self._scipy_fit(y, self.values[:count])
        self.values[self.free] = np.minimum(self.values[self.free], self.ceilings)

    def _guess_coefficients(self, on_scale: bool) -> None:
        """By least squares."""
        coefficients = self.values[len(self.arguments) :]
        unknown = np.isnan(coefficients)
        settings = self.margin._settings
        location = settings.get("loc", 0.0)
        target = self.y - (location if isinstance(location, float) else np.median(self.y))
        if on_scale:
            target = np.log(np.abs(target) + 1e-3 * np.abs(target).mean())
        target = target - self.regressors[:, ~unknown] @ coefficients[~unknown]
        has_constant = on_scale or not isinstance(location, float)
        design = np.column_stack([self.regressors[:, unknown], np.full(len(target), has_constant)])
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        coefficients[unknown] = (np.linalg.lstsq(design / norms, target, rcond=None)[0] / norms)[
            :-1
        ]

    def _scipy_fit(self, y: Floats, known: Floats) -> Floats:
        """SciPy's fit of standardised data, so that their units do not matter."""
        *shapes, loc, scale = known
        shift = float(np.median(y)) if np.isnan(loc) else loc
        unit = float(np.mean(np.abs(y - shift))) if np.isnan(scale) else scale
        fixed = {f"f{k}": value for k, value in enumerate(shapes) if not np.isnan(value)}
        fixed |= {} if np.isnan(loc) else {"floc": 0.0}
        fixed |= {} if np.isnan(scale) else {"fscale": 1.0}
        thinned = np.sort(y)[np.linspace(0, len(y) - 1, min(len(y), 2000)).astype(int)]
        try:
            with ignoring():
                *shapes, loc, scale = self.margin._distribution.fit(
                    (thinned - shift) / unit, **fixed
                )
        except (ValueError, RuntimeError) as error:
            raise self.unsuitable() from error
        return np.array([*shapes, shift + unit * loc, unit * scale])

    def unsuitable(self) -> ValueError:
        return ValueError(
            f"{self.margin!r} gives no density to some values of column {quoted(self.label)}, "
            f"which run from {self.y.min():.4g} to {self.y.max():.4g}; choose a distribution whose "
            "support covers them, or check the fixed values and start"
        )
