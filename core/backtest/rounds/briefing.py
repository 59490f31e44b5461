"""What the user assumes and judges at one origin, and how that joins a model's request."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from macrorace.backtest.pipeline.forecasting import joined
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.request import YEAR_LEVEL, Assumption, Request
from macrorace.backtest.rounds.plausibility import check_scale
from macrorace.backtest.rounds.statements import KINDS, Kind, StatedValue, read_statements
from macrorace.data.readers.options import DEFAULTS, ReadOptions
from macrorace.registry.plugin import Plugin
from macrorace.spec import Frequency, InputError, Note, Scale
from macrorace.spec.wording import listing, spelling


@dataclass(frozen=True, eq=False)
class Briefing:
    """The statements that apply at one origin.

    Attributes:
        conditions: With the measure "" for a level in the data's units, of a period or a year.
    """

    conditions: Sequence[StatedValue] = ()
    judgement: Sequence[StatedValue] = ()
    notes: tuple[Note, ...] = ()

    def given_to(self, model: Plugin, request: Request, *, alone: bool) -> Request:
        """The request with these statements. Among several models, each gets its own judgement."""
        request = self._with_conditions(request)
        judgement = self.judgement if alone else self.judgement_for(model)
        notes = [*request.notes, *self.notes]
        left = dict.fromkeys(each.variable for each in self.judgement if each not in judgement)
        if left:
            text = f"It cannot take the judgement on {listing(left)}, and runs without that."
            notes.append(Note("judgement", ", ".join(left), text))
        frame = None
        if judgement:
            names = model.description.adjustable
            spelt = [replace(each, variable=spelling(each.variable, names)) for each in judgement]
            frame = _frame(spelt).fillna(0.0)
        return replace(request, judgement=frame, notes=tuple(notes))

    def judgement_for(self, model: Plugin) -> list[StatedValue]:
        return [each for each in self.judgement if takes_judgement(model, each.variable)]

    def _with_conditions(self, request: Request) -> Request:
        levels = []
        assumptions = []
        realised = None if request.conditions is None else request.conditions.copy()
        for each in self.conditions:
            if not each.measure and not each.yearly:
                levels.append(each)
                continue
            measure = each.measure or YEAR_LEVEL
            assumptions.append(Assumption(each.variable, each.period, measure, each.value))
            if realised is not None and each.variable in realised:
                realised.loc[: each.period, each.variable] = np.nan
        conditions = joined(_frame(levels) if levels else None, realised)
        return replace(request, conditions=conditions, assumptions=tuple(assumptions))


def takes_judgement(model: Plugin, name: str) -> bool:
    """A model that takes judgement and lists no names is given all of it."""
    names = model.description.adjustable
    return model.takes("forecast", "judgement") and (not names or spelling(name, names) in names)


def _frame(statements: Sequence[StatedValue]) -> pd.DataFrame:
    periods = [each.period for each in statements]
    index = pd.period_range(min(periods), max(periods), name="period")
    columns: dict[str, Any] = {}
    for each in statements:
        values = columns.setdefault(each.variable, np.full(len(index), np.nan))
        row = each.period.ordinal - index[0].ordinal
        if not np.isnan(values[row]):
            raise InputError(f"{each.where}: {each.variable} in {each.label} is given twice.")
        values[row] = each.value
    return pd.DataFrame(columns, index)


@dataclass(frozen=True, eq=False)
class Guidance:
    """The user's files of conditions and judgement, each read once for a frequency."""

    conditions: Any = None
    judgement: Any = None
    options: ReadOptions = DEFAULTS
    _read: dict[tuple[Kind, Frequency], list[StatedValue]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.conditions is not None or self.judgement is not None

    def statements(self, kind: Kind, frequency: Frequency) -> list[StatedValue]:
        source = getattr(self, kind)
        if source is None:
            return []
        if (kind, frequency) not in self._read:
            self._read[kind, frequency] = read_statements(source, kind, self.options, frequency)
        return self._read[kind, frequency]

    def for_forecast(self, information: Information) -> Briefing:
        """Every statement must apply. Of a file of several rounds, this origin's is meant."""
        origin = information.origin
        chosen = {}
        notes: list[Note] = []
        for kind in KINDS:
            every = self.statements(kind, information.frequency)
            chosen[kind] = every
            if every and every[0].origin is not None:
                chosen[kind] = of_round(every, information, notes)
                _check_found(chosen[kind], every, asked_origin(information))
            _check_ahead(chosen[kind], kind, origin)
        return briefing(chosen["conditions"], chosen["judgement"], information, notes)

    def for_race(self, information: Information) -> Briefing:
        """The statements of this origin's round, if it has one."""
        notes: list[Note] = []
        chosen = []
        for kind in KINDS:
            every = self.statements(kind, information.frequency)
            chosen.append(of_round(every, information, notes))
        return briefing(chosen[0], chosen[1], information, notes)


def asked_origin(information: Information) -> pd.Period | None:
    """The origin that horizons count from, even if its own accounts are not yet out."""
    if information.origin is None:
        return None
    return information.origin + information.pending


def of_round(
    statements: Sequence[StatedValue], information: Information, notes: list[Note]
) -> list[StatedValue]:
    """Those with this origin that lie after it. Of two rounds that share it, the last counts."""
    origin = asked_origin(information)
    own = [each for each in statements if each.origin == origin]
    dates = sorted({each.round for each in own if each.round}, key=lambda day: (day.month, day.day))
    if len(dates) > 1:
        text = "Where several rounds share an origin, the last of them is taken."
        notes.append(Note("conditions", "", text))
        own = [each for each in own if each.round == dates[-1]]
    return ahead_of(own, information.origin)


def ahead_of(statements: Sequence[StatedValue], origin: pd.Period | None) -> list[StatedValue]:
    return [each for each in statements if origin is None or each.period > origin]


def _check_found(
    own: Sequence[StatedValue], every: Sequence[StatedValue], origin: pd.Period | None
) -> None:
    if not own:
        origins = listing(dict.fromkeys(each.origin for each in every))
        raise InputError(
            f"{every[0].where}: no round has values ahead of the origin {origin}. A round's origin "
            f"is the period before it, which here gives {origins}."
        )


def _check_ahead(statements: Sequence[StatedValue], kind: str, origin: pd.Period | None) -> None:
    if origin is None or not statements:
        return
    first = min(statements, key=lambda each: each.period)
    if first.period <= origin:
        begin = "begin" if kind == "conditions" else "begins"
        raise InputError(
            f"{kind.capitalize()} must lie after the origin {origin}, but {begin} in {first.label}."
        )


def briefing(
    conditions: Sequence[StatedValue],
    judgement: Sequence[StatedValue],
    information: Information,
    notes: Sequence[Note] = (),
) -> Briefing:
    """The statements in the data's names and units, and checked against the data."""
    history = information.published
    scale = Scale(information.rules.transforms)
    said = list(notes)
    spelt = [
        replace(each, variable=spelling(each.variable, history.columns)) for each in conditions
    ]
    understood = []
    for name in dict.fromkeys(each.variable for each in spelt):
        own = [each for each in spelt if each.variable == name]
        if name not in history:
            understood += [_without_data(each) for each in own]
        elif scale.is_log(name):
            understood += [_in_logs(each, said) for each in own]
        else:
            understood += _as_rates(own, history[name], scale, said)
    said += check_scale(understood, history, scale)
    return Briefing(
        [_for_request(each, history, scale) for each in understood], judgement, _once(said)
    )


def _once(notes: Sequence[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


def _without_data(statement: StatedValue) -> StatedValue:
    """A model's own variable has no history here, so only its levels can be given."""
    if statement.measure not in ("", "level") or statement.yearly:
        raise InputError(
            f"{statement.where}: the data have no {statement.variable}. For a variable of the "
            "model's own, give the level in each period."
        )
    return replace(statement, measure="")


def _in_logs(statement: StatedValue, notes: list[Note]) -> StatedValue:
    name = statement.variable
    if statement.measure == "level":
        return replace(statement, measure="")
    if statement.yearly and statement.measure in ("yoy", "growth"):
        text = f"The growth of {name} in a calendar year is taken as year_average, not as q4_q4."
        notes.append(Note("conditions", name, text))
        return replace(statement, measure="year_average")
    if statement.measure == "growth":
        text = (
            f"The growth of {name} counts from the origin, in 100 times logs. "
            "For growth on the period before, give the measure qoq."
        )
        notes.append(Note("conditions", name, text))
    return statement


def _as_rates(
    statements: Sequence[StatedValue], history: "pd.Series[float]", scale: Scale, notes: list[Note]
) -> list[StatedValue]:
    """A rate's year average is a level. A fraction's levels may be written in per cent."""
    name = statements[0].variable
    levels = [each.value for each in statements if each.measure in ("level", "year_average")]
    divisor = 1.0
    if levels and scale.transforms[name] == "fraction":
        last = float(history.dropna().iloc[-1])
        typical = float(np.median(levels))
        if abs(typical / 100 - last) <= abs(typical - last):
            divisor = 100.0
        unit = "per cent" if divisor > 1 else "fractions"
        notes.append(Note("unit", name, f"The conditions on {name} are taken to be in {unit}."))
    understood = []
    for each in statements:
        if each.measure == "growth" or (each.yearly and each.measure == "yoy"):
            raise InputError(
                f"{each.where}: {name} is not in logs, so has no growth. Give level or "
                "year_average, or a change in points as qoq or q4_q4."
            )
        if each.measure in ("level", "year_average"):
            understood.append(replace(each, measure="", value=each.value / divisor))
        else:
            understood.append(each)
    return understood


def _for_request(statement: StatedValue, history: pd.DataFrame, scale: Scale) -> StatedValue:
    """The level of a year is, for a rate, its `year_average`, which is in per cent."""
    name = statement.variable
    if statement.measure or not statement.yearly or name not in history or scale.is_log(name):
        return statement
    value = float(scale.encode_array([statement.value], [name])[0])
    return replace(statement, measure="year_average", value=value)


def check_taken(judgement: Sequence[StatedValue], models: Sequence[Plugin]) -> None:
    """Refuse judgement that none of these models can take."""
    for each in judgement:
        if not any(takes_judgement(model, each.variable) for model in models):
            names = dict.fromkeys(name for model in models for name in model.description.adjustable)
            taken = f"They take it on {listing(names, 20)}." if names else "They take none at all."
            raise InputError(
                f"{each.where}: none of these models can take judgement on {each.variable}. {taken}"
            )
