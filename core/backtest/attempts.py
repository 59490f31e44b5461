"""A race's fits: one for each entry at each origin, and one more for the outlook."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from macrorace.backtest.inputs.entries import Entry
from macrorace.backtest.pipeline.information import Information
from macrorace.backtest.pipeline.origin import Origin, last_full_period
from macrorace.backtest.pipeline.request import Shocks, Task
from macrorace.backtest.plan import Plan
from macrorace.backtest.rounds.racing import briefed
from macrorace.backtest.scenarios import common
from macrorace.scoring.measure import MEASURES

# The responses that a race keeps, beside those of its targets.
SHOCKED = ("YER", "PCR", "ITR", "XTR", "MTR", "HICP", "PCD", "YED", "WRN", "LNN", "URX", "STN")


@dataclass(frozen=True, eq=False)
class Attempt:
    """One entry at one origin. That of today makes the outlook, and is not scored."""

    entry: Entry
    origin: Origin


def scored_attempts(plan: Plan, entry: Entry) -> list[Attempt]:
    return [Attempt(entry, Origin(period, month=plan.month)) for period in plan.origins]


def outlook_attempt(plan: Plan, entry: Entry) -> Attempt:
    """From the entry's own last full period, as `macrorace forecast` would start it."""
    needs = entry.model.description.needs
    period = last_full_period(plan.windows.frame, entry.targets, needs) or plan.outlook_origin
    return Attempt(entry, Origin(period, today=True))


def all_attempts(plan: Plan, entries: Iterable[Entry]) -> list[Attempt]:
    attempts = []
    for entry in entries:
        attempts += [*scored_attempts(plan, entry), outlook_attempt(plan, entry)]
    return attempts


def is_last(plan: Plan, attempt: Attempt) -> bool:
    """Whether this is an entry's last scored fit."""
    return bool(plan.origins) and attempt.origin == Origin(plan.origins[-1], month=plan.month)


def race_tasks(plan: Plan, attempts: Iterable[Attempt]) -> Iterator[tuple[Attempt, Task]]:
    """Made as they are needed, so that memory does not grow with the number of origins."""
    in_order = sorted(attempts, key=lambda attempt: attempt.origin)
    for origin, group in groupby(in_order, key=lambda attempt: attempt.origin):
        information = plan.archive.information(origin)
        observed = set(information.published.tail(1).dropna(axis="columns").columns)
        for attempt in group:
            seen = _on_own_scales(plan, attempt.entry, information)
            # Other models' stored fits then outlive a change in another economy.
            if plan.panel and takes_panel(attempt.entry):
                seen = replace(seen, panel=plan.panel(origin))
            yield attempt, _task(plan, attempt, seen, observed)


def _on_own_scales(plan: Plan, entry: Entry, information: Information) -> Information:
    """A model sees a series on the scale that it declares, as it does alone.

    The race still scores it on the vocabulary's, and the user's own choice comes before both.
    """
    rules = information.rules
    own = {}
    for name, scale in entry.model.description.transforms.items():
        if name in rules.transforms and name not in plan.data.dataset.transforms:
            own[name] = scale
    if own.items() <= rules.transforms.items():
        return information
    return replace(information, rules=replace(rules, transforms={**rules.transforms, **own}))


def takes_panel(entry: Entry) -> bool:
    return entry.model.takes("estimate", "panel")


def _task(plan: Plan, attempt: Attempt, information: Information, observed: set[str]) -> Task:
    entry = attempt.entry
    if attempt.origin.today:
        # An entry that starts before the others must still reach as far as they do.
        behind = plan.outlook_origin.ordinal - attempt.origin.period.ordinal
        horizon = plan.outlook_horizon + max(behind, 0)
        measures = tuple(plan.measure.using(name) for name in MEASURES)
    else:
        # A target with no value at the origin has no growth from there to score.
        entry = replace(entry, targets=tuple(name for name in entry.targets if name in observed))
        horizon = plan.horizon
        measures = (plan.measure,)
    horizon += information.pending
    bare = plan.archive.request(entry, information, horizon=horizon, seed=plan.settings.seed)
    return Task(
        key="",
        source=entry.source,
        model=entry.model.name,
        fingerprint=entry.fingerprint,
        information=information,
        request=briefed(plan.guidance, entry, information, bare),
        horizon=horizon,
        lead_in=information.pending,
        draws=plan.settings.draws,
        measures=measures,
        shocks=_shocks(plan, attempt),
    )


def _shocks(plan: Plan, attempt: Attempt) -> Shocks | None:
    """A structural model also gives its responses to the common scenarios, at the last origin."""
    model = attempt.entry.model
    structural = model.has("shock") and model.description.kind != "benchmark"
    if not structural or not is_last(plan, attempt):
        return None
    scenarios = tuple(common(plan.measure.frequency).values())
    return Shocks(scenarios=scenarios, variables=(*SHOCKED, *attempt.entry.targets), bands=False)
