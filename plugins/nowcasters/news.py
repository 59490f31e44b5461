"""Which releases moved the factor model's nowcast between two dates.

    new nowcast − old nowcast = revisions + Σ weight(i) × (observed(i) − expected(i))

The parameters are those of the later date. A series' revision is the change that its revised
values alone make at the old date. Each release is expected from the old data as revised, and the
weights are those of the joint projection of the target on all the surprises.
"""

from typing import Any

import numpy as np
import pandas as pd

from macrorace.spec import Chart, Note
from macrorace.toolkit import Array
from macrorace_plugins.nowcasters.factor_model import FactorModel
from macrorace_plugins.nowcasters.hooks import NowcastFit

COLUMNS = [
    *("variable", "period", "cause", "series", "month"),
    *("observed", "expected", "news", "weight", "impact"),
]
_ROUNDING = 1e-9
_MOST_BARS = 7


def news_table(fit: NowcastFit, old_data: pd.DataFrame, old_monthly: pd.DataFrame) -> pd.DataFrame:
    """A row for each target and each release or revised series, the largest impact first."""
    rows = []
    notes = []
    quarter = str(fit.sample.quarters[-1])
    for model in fit.factors:
        old = _earlier(fit, model, old_data, old_monthly)
        revised = np.where(np.isfinite(old), model.x, np.nan)
        before = _nowcasts(model, old)
        after = _nowcasts(model, model.x)
        for row in [*_revisions(model, old, revised, before), *_releases(model, revised)]:
            rows.append({"period": quarter, **row})
        for name in model.shape.quarterly:
            season = fit.targets[name].seasons[-1]
            text = (
                f"The nowcast of {name} for {quarter} moved from {before[name] + season:.3f} to "
                f"{after[name] + season:.3f}, {_unit(fit, name)}."
            )
            notes.append(Note("news", name, text))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.sort_values("impact", key=abs, ascending=False, kind="stable")
    order = list(fit.targets)
    table = table.sort_values("variable", key=lambda names: names.map(order.index), kind="stable")
    table = table.reset_index(drop=True)
    if table.empty:
        notes.append(Note("news", "", "Nothing was published or revised between the two dates."))
    else:
        table.attrs["chart"] = _chart(table, quarter)
    table.attrs["notes"] = notes
    return table


def _unit(fit: NowcastFit, name: str) -> str:
    if not fit.targets[name].differenced:
        return "as a level"
    if fit.sample.scale.is_log(name):
        return "in per cent on the quarter"
    return "in points on the quarter"


def _earlier(
    fit: NowcastFit, model: FactorModel, data: pd.DataFrame, monthly: pd.DataFrame
) -> Array:
    """The model's series as they stood at the earlier date, prepared as today's are."""
    sample = fit.sample
    names = [name.removesuffix(" (monthly)") for name in model.shape.monthly]
    x = np.full((len(sample.months), len(model.shape.names)), np.nan)
    months = sample.on_months(monthly.reindex(columns=names))
    for column, name in enumerate(names):
        indicator = sample.indicators[name]
        x[:, column] = indicator.monthly_of(months[:, column] - indicator.seasons)
    quarters = sample.on_quarters(data.reindex(columns=list(model.shape.quarterly)))
    for place, name in enumerate(model.shape.quarterly):
        target = fit.targets[name]
        y = quarters[:, place]
        if target.differenced:
            y = np.diff(y, prepend=np.nan)
        x[2::3, len(names) + place] = y - target.seasons
    # What the fit leaves out as extreme is left out at both dates.
    return np.where(np.isfinite(model.x), x[-len(model.x) :], np.nan)


def _nowcasts(model: FactorModel, x: Array) -> dict[str, float]:
    results = model.smoothed(x)
    return {name: model.expected(results, -1, name)[0] for name in model.shape.quarterly}


def _revisions(
    model: FactorModel, old: Array, revised: Array, before: dict[str, float]
) -> list[dict[str, Any]]:
    rows = []
    changed = np.abs(revised - old) > _ROUNDING
    for column in np.flatnonzero(changed.any(axis=0)):
        x = old.copy()
        x[:, column] = revised[:, column]
        latest = model.shape.months[np.flatnonzero(changed[:, column])[-1]]
        about = {"cause": "revision", "series": model.shape.names[column], "month": str(latest)}
        for name, value in _nowcasts(model, x).items():
            rows.append({"variable": name, **about, "impact": value - before[name]})
    return rows


def _releases(model: FactorModel, revised: Array) -> list[dict[str, Any]]:
    fresh = np.argwhere(np.isfinite(model.x) & ~np.isfinite(revised))
    if not len(fresh):
        return []
    shape = model.shape
    earlier = model.smoothed(revised)
    last = shape.months[-1]
    news = model.smoothed(model.x).news(earlier, impact_date=last, comparison_type="previous")
    rows = []
    for name in shape.quarterly:
        place = shape.names.index(name)
        weights = news.weights[last, f"x{place}"]
        for month, column in fresh:
            observed = model.x[month, column]
            expected = model.expected(earlier, month, shape.names[column])[0]
            weight = weights[shape.months[month], f"x{column}"]
            weight *= model.deviations[place] / model.deviations[column]
            rows.append(
                {
                    "variable": name,
                    "cause": "release",
                    "series": shape.names[column],
                    "month": str(shape.months[month]),
                    "observed": observed,
                    "expected": expected,
                    "news": observed - expected,
                    "weight": weight,
                    "impact": weight * (observed - expected),
                }
            )
    return rows


def _chart(table: pd.DataFrame, quarter: str) -> Chart:
    """For each target, the series that moved it most, and the rest as one."""
    parts = []
    for name, own in table.groupby("variable", sort=False):
        impacts = own.pivot_table("impact", "series", "cause", aggfunc="sum", fill_value=0.0)
        impacts = impacts.reindex(columns=["release", "revision"], fill_value=0.0)
        impacts = impacts.loc[impacts.abs().sum(axis="columns").sort_values().index[::-1]]
        shown = impacts.iloc[:_MOST_BARS].copy()
        if len(impacts) > _MOST_BARS:
            shown.loc["others"] = impacts.iloc[_MOST_BARS:].sum()
        shown.loc["total"] = impacts.sum()
        parts.append(shown.reset_index().assign(variable=name))
    return Chart(
        "series",
        bars=list(table["cause"].unique()),
        panels="variable",
        reference=0,
        title=f"What moved the nowcast of {quarter}",
        unit="Impact, points",
        data=pd.concat(parts, ignore_index=True),
    )
