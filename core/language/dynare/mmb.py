"""Files of the Macroeconomic Model Data Base (MMB): its policy rules and its common variables.

Models have `interest`, `inflationq`, `outputgap`, mostly `output`, and one equation for the rule.
It loads the rule's coefficients from `policy_param.mat`, for which this module stands in.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from macrorace.language.dynare.folder import Folder
from macrorace.language.dynare.matlab.interpreter import Interpreter
from macrorace.language.dynare.matlab.values import Value, scalar, wrap
from macrorace.language.expression import Call, Expression, Name, Number
from macrorace.language.model import Model, Observation
from macrorace.language.source import Position
from macrorace.spec import InputError, Option

STORE = "policy_param"

_DATES = ("b1", "b2", "b3", "b4", "f1", "f2", "f3", "f4")
_NAMES = (
    *(f"cofintint{date}" for date in _DATES[:4]),
    *(f"cofintinf{date}" for date in ("0", *_DATES)),
    *(f"cofint{series}{date}" for series in ("out", "outp") for date in ("", *_DATES)),
    *("std_r_", "std_r_quart"),
)


def _year(first: int, total: float) -> dict[int, float]:
    return dict.fromkeys(range(first, first + 4), total / 4)


_GR, _CMR = 0.87**3, 0.8502964503
_CMR_OUTPUT = (1 - _CMR) * 0.3649436543 * 1.004124413586981
# Coefficients by their place in `_NAMES`, from 1. The rest are zero.
RULES: Mapping[str, Mapping[int, float]] = {
    "Taylor": {**_year(5, 1.5), 14: 0.5},
    "SW": {1: 0.8103, 5: 0.1897 * 2.0443, 14: 4 * (0.1897 * 0.0882 + 0.2247), 15: -4 * 0.2247},
    "CEE": {1: 0.8, 10: 0.3, 14: 0.08},
    "GR": {1: _GR, **_year(5, (1 - _GR) * 1.93), 14: (1 - _GR) * 0.28},
    "LWW": {1: 0.755226, **_year(5, 0.602691), 14: 1.17616, 15: -0.97239},
    "OW08": {**dict.fromkeys((5, 10, 11, 12), 0.585), 21: 0.765},
    "OW13": {1: 1.0, **_year(5, 0.5), 14: 0.5, 18: -0.5},
    "Coenen": {1: 0.7, 5: 1.25, 13: 1.25},
    "CMR": {
        1: _CMR,
        10: (1 - _CMR) * 2.3964959427 * 1.006010795406775,
        23: _CMR_OUTPUT,
        24: -_CMR_OUTPUT,
    },
}
_SETTINGS: Mapping[str, int | str] = {
    "smoothing": 100_000,
    "rate_trend": "hold",
    "presample": 4,
    "holds": "surprise",
}


class DataBaseEntry:
    """What the JSON file beside a model says. Without one, any rule is taken to suit it."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._file = folder, folder.find([f"{folder.stem}.json"])
        try:
            facts: dict[str, Any] = json.loads(folder.text(self._file)) if self._file else {}
            self._own = [str(item) for item in facts.get("msr") or ()]
            self._suited = [str(r) for r in facts.get("capabilities", {}).get("rules", RULES)]
            about = facts.get("description", {})
            self._title, self._citation = (
                str(about.get(key) or "") for key in ("paper_title", "ac_ref")
            )
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{self._file} is not a description of an MMB model: {error}"
            ) from None
        self._small = facts.get("variabledim") == 2
        self._learning = facts.get("al", folder.stem.endswith("AL"))

    @property
    def option(self) -> Option:
        suited = [rule for rule in RULES if rule in self._suited]
        default = "model" if self._own else next(iter(suited), "Taylor")
        summary = "The policy rule: one of MMB's, or `model` for the model's own"
        return Option(default, summary, choices=(*RULES, *["model"] * bool(self._own)))

    def coefficients(self, rule: str) -> dict[str, Value]:
        self._folder.find([f"{self._folder.stem}.json"])  # It counts among the files used.
        if self._learning:
            raise InputError("This MMB model uses adaptive learning, which is not supported.")
        if rule in RULES:
            given = {**RULES[rule], 32: 1.0, 33: 0.25}
            return {name: wrap(given.get(i, 0.0)) for i, name in enumerate(_NAMES, start=1)}
        if rule != "model" or len(self._own) != len(_NAMES):
            raise InputError(f"This model has no rule '{rule}'. Choose among {', '.join(RULES)}.")
        matlab = Interpreter(self._folder)
        values = (scalar(matlab.value("eval", [text])) for text in self._own)
        return {name: wrap(value) for name, value in zip(_NAMES, values, strict=True)}

    def complete(self, model: Model, rule: str) -> Model:
        """The model with MMB's sizes of shocks, and observed through the common variables."""
        size, position = 0.01 if self._small else 1.0, model.position
        notes = ["The policy rule is " + ("the model's own." if rule == "model" else f"{rule}.")]
        if rule in RULES and rule not in self._suited:
            notes.append(f"MMB does not list the rule {rule} as suited to this model.")
        if not self._file:
            notes.append(
                f"{model.name}.json is missing, so the variables are taken to be in percent."
            )
        # Some of the models that take small shocks scale them up again in the rule.
        scaling = model.parameters.get("std_r_") or model.definitions.get("std_r_")
        in_percent = not self._small or (
            isinstance(scaling, Number) and math.isclose(scaling.value, 100)
        )
        output = "output" if "output" in model.endogenous else "outputgap"
        observations = _observations(output, 1.0 if in_percent else 0.01, position)
        common = {o.variable for o in observations} <= set(model.endogenous)
        if common and output != "output":
            notes.append("The model has no `output`, so `outputgap` stands for detrended GDP.")
        return replace(
            model,
            title=self._title,
            citation=self._citation,
            impulses={name: size for name in ("interest_", "fiscal_") if name in model.shocks},
            observations=observations if common else (),
            settings=tuple((name, value, position) for name, value in _SETTINGS.items()),
            notes=(*notes, *model.notes),
        )


def _observations(output: str, unit: float, position: Position) -> tuple[Observation, ...]:
    def series(name: str, factor: float, function: str = "") -> Expression:
        inner: Expression = Name(name, position)
        inner = Call(function, (inner,), position) if function else inner
        return Call("*", (Number(factor * unit), inner), position)

    return (
        Observation(output, series("YER", 100, "log"), position, "linear"),
        Observation("inflationq", series("YED", 400, "dlog"), position, "linear"),
        Observation("interest", series("STN", 1), position, 1),
    )
