"""The options of a signal monitor: checked, saved, and compared with those of its file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from copulars._base.text import listed
from copulars._panel.monitor.records import saved_name
from copulars._panel.screen.reading import as_names, named
from copulars._panel.screen.settings import ScreenSettings

Name = str | int

# These shape the saved numbers. The others only say how to read data and pool the dates.
_FIXED = ("returns", "within", "controls", "quantiles", "min_obs", "lags")


@dataclass(frozen=True)
class SignalSetup:
    """The defaults are those of `SignalMonitor`."""

    signals: tuple[Name, ...] | None = None
    returns: tuple[Name, ...] = ("ret",)
    date: Name = "date"
    id: Name | None = None
    within: tuple[Name, ...] = ()
    controls: tuple[Name, ...] = ()
    quantiles: int = 5
    adjust: str = "fdr"
    level: float = 0.05
    lags: int | None = None
    min_obs: int = 20

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        plain = ("quantiles", "adjust", "level", "lags", "min_obs")
        settings = ScreenSettings.checked(**{name: options[name] for name in plain})
        setup = cls(
            signals=None if options["signals"] is None else _names("signals", options["signals"]),
            date=saved_name("date", options["date"]),
            id=None if options["id"] is None else saved_name("id", options["id"]),
            returns=_names("returns", options["returns"]),
            within=_names("within", options["within"]),
            controls=_names("controls", options["controls"]),
            **{name: getattr(settings, name) for name in plain},
        )
        if not setup.returns:
            raise ValueError("returns must name at least one column")
        if setup.signals is not None:
            named(settings, setup.signals, setup.returns, setup.within, setup.controls)
        return setup

    def options(self) -> dict[str, Any]:
        return asdict(self)

    def settings(self, signals: Sequence[str] = ()) -> ScreenSettings:
        return ScreenSettings(
            signals=tuple(signals),
            returns=tuple(map(str, self.returns)),
            within=tuple(map(str, self.within)),
            controls=tuple(map(str, self.controls)),
            horizons=(1,),
            quantiles=self.quantiles,
            min_obs=self.min_obs,
            lags=self.lags,
            adjust=self.adjust,
            level=self.level,
        )

    def completed_by(self, saved: "SignalSetup") -> Self:
        """An option that was left at its default takes the saved value."""
        left = [
            name for name, default in vars(SignalSetup()).items() if getattr(self, name) == default
        ]
        return replace(self, **{name: getattr(saved, name) for name in left})

    def conflict(self, saved: "SignalSetup") -> str:
        """How the options that cannot change differ in `saved`, or nothing."""
        pairs = {name: (getattr(self, name), getattr(saved, name)) for name in _FIXED}
        return listed(
            f"{name}={_shown(theirs)} (not {_shown(ours)})"
            for name, (ours, theirs) in pairs.items()
            if ours != theirs
        )


def _shown(value: object) -> str:
    return repr(list(value) or None) if isinstance(value, tuple) else repr(value)


def _names(option: str, names: object) -> tuple[Name, ...]:
    return tuple(saved_name(option, name) for name in as_names(names, option))
