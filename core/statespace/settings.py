"""The options of a linear model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from macrorace.language import Model
from macrorace.spec import InputError, Option
from macrorace.spec.errors import unknown

_SWITCHES: Mapping[Any, bool] = {"true": True, "false": False}


_LEAST_ITERATIONS = 200
_MOST_STEPS = 2_000


def _count(default: int, least: int, most: int, summary: str) -> Any:
    return field(default=default, metadata={"help": summary, "range": (least, most)})


def _choice(*choices: str, summary: str) -> Any:
    return field(default=choices[0], metadata={"help": summary, "choices": choices})


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _are_numbers(values: Any) -> bool:
    return isinstance(values, list | tuple) and all(map(_is_number, values))


@dataclass(frozen=True)
class StateSpaceSettings:
    method: str = _choice(
        *("mode", "nuts", "mcmc", "fixed", "calibrated", "auto"),
        summary="Find the posterior mode; sample too, by gradient or by random walk; or keep the "
        "initial values, or the file's",
    )
    chains: int = _count(4, 1, 64, "Markov chains")
    iterations: int = _count(
        0, 0, 10**6, "Length of each chain, a quarter being warm-up; 0 for the method's usual one"
    )
    store: str = field(
        default="", metadata={"help": "A .nc file for the chains, which later commands read"}
    )
    point: str = _choice(
        "mode", "mean", summary="After sampling, the parameters behind tables and responses"
    )
    starts: int = _count(1, 1, 1_000, "Searches for the mode; all but the first start at random")
    history: int = _count(0, 0, 10**6, "Use only this many of the latest periods; 0 for all")
    presample: int = _count(0, 0, 10**6, "Periods that start the filter but are not counted")
    initial: str = _choice(
        "auto",
        "stationary",
        "diffuse",
        "wide",
        summary="How the filter starts; auto is diffuse along unit roots, and otherwise stationary",
    )
    smoothing: int = _count(
        0, 0, 10**9, "Let linear trends bend, with this Hodrick-Prescott weight; 0 for straight"
    )
    rate_trend: str = _choice(
        "extend", "hold", summary="What forecasts do with the trend in a rate, such as inflation"
    )
    shared_trend: str = _choice(
        "leader", "common", summary="Whether `trend like X` is X's own trend, or the mean of both"
    )
    corrections: bool = field(
        default=False, metadata={"help": "Add the mean of the latest errors to forecasts, fading"}
    )
    holds: str = _choice(
        "announced", "surprise", summary="Whether agents foresee that a scenario holds a variable"
    )
    hp_filter: float = field(
        default=0.0, metadata={"help": "Give moments of Hodrick-Prescott cycles with this weight"}
    )
    one_sided: bool = field(
        default=False, metadata={"help": "Let that filter use only the present and the past"}
    )
    bandpass: tuple[float, ...] = field(
        default=(), metadata={"help": "Give moments of the cycles between two lengths, as 6,32"}
    )
    steps: tuple[int, ...] = field(
        default=(), metadata={"help": "The horizons of the variance decomposition, as 4,8"}
    )
    periods: int = _count(200, 1, 10**6, "The length of the analysis `simulation`")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, choices = getattr(self, option.name), option.metadata.get("choices")
            if choices and value not in choices:
                raise unknown(option.name, str(value), choices)
            if option.type is bool and not isinstance(value, bool):
                raise InputError(f"{option.name} must be true or false.")
            least, most = option.metadata.get("range", (None, None))
            if most and not (isinstance(value, int) and least <= value <= most):
                raise InputError(f"{option.name} must be a whole number from {least} to {most:,}.")
        if 0 < self.iterations < _LEAST_ITERATIONS:
            raise InputError(
                f"iterations must be at least {_LEAST_ITERATIONS}, or 0 for the usual."
            )
        if self.store and not str(self.store).lower().endswith(".nc"):
            raise InputError(f"store must name a file that ends in .nc, unlike {self.store}.")
        self._check_analyses()

    def _check_analyses(self) -> None:
        if not _is_number(self.hp_filter) or not 0 <= self.hp_filter <= 1e12:
            raise InputError("hp_filter must be a weight such as 1600, or 0 for no filter.")
        band = self.bandpass
        if band and not (_are_numbers(band) and len(band) == 2 and 2 <= band[0] < band[1]):
            raise InputError("bandpass must be two rising lengths of cycle from 2, such as 6,32.")
        if band and self.hp_filter:
            raise InputError("Give hp_filter or bandpass, and not both. hp_filter=0 is no filter.")
        if not _are_numbers(self.steps) or not all(
            isinstance(step, int) and 1 <= step <= _MOST_STEPS for step in self.steps
        ):
            raise InputError(f"steps must be whole numbers from 1 to {_MOST_STEPS:,}.")

    @property
    def keeps_values(self) -> bool:
        return self.method in ("fixed", "calibrated")

    @property
    def samples(self) -> bool:
        """Whether there are to be chains, new or stored."""
        return self.method in ("mcmc", "nuts") or bool(self.store)

    def changed(self, options: Mapping[str, Any]) -> "StateSpaceSettings":
        for name in options:
            if name not in vars(self):
                raise unknown("option", name, vars(self))
        return replace(self, **options)

    def for_own_data(self, model: Model) -> "StateSpaceSettings":
        """On a file's own sample, the method `auto` does what the file does."""
        if self.method != "auto" or self.store:
            return self
        return self.changed(model.paper)

    @classmethod
    def of(cls, model: Model) -> "StateSpaceSettings":
        """The defaults, as the file has changed them."""
        settings = cls()
        for name, value, position in model.settings:
            with position.blame():
                if name == "store":
                    # Reading a model must never write a file of its choosing.
                    raise InputError("Only the user can give the option store, and not a file.")
                settings = settings.changed({name: _SWITCHES.get(value, value)})
        return settings

    def as_options(self) -> dict[str, Option]:
        return {
            option.name: Option(
                getattr(self, option.name),
                option.metadata["help"],
                choices=option.metadata.get("choices", ()),
            )
            for option in fields(self)
        }
