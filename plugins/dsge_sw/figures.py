"""Our version of the paper's 21 graphs, from the sampled posterior."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from macrorace.spec import Chart, Response, Solution
from macrorace.statespace import LinearModel

# In the order of Graphs 3 to 12.
_SHOCKS = (
    *("productivity", "labour_supply", "wage_markup", "price_markup", "preference"),
    *("investment", "equity_premium", "government_spending", "interest_rate"),
    "inflation_objective",
)
# Graphs 15 to 19. The other shocks do not move the flexible economy.
_REAL_SHOCKS = ("productivity", "labour_supply", "preference", "investment", "government_spending")
_STICKY = (
    *("output", "consumption", "investment", "inflation", "interest"),
    *("wage", "labour", "employment", "q", "rental"),
)
_FLEXIBLE = tuple(f"{name}_f" for name in _STICKY if name not in ("inflation", "employment"))
_AT_ANNUAL_RATES = ("inflation", "interest", "interest_f")
_GROUPS = {
    "supply": ["eta_a", "eta_l"],
    "demand": ["eta_b", "eta_i", "eta_g"],
    "cost push": ["eta_p", "eta_w", "eta_q"],
    "monetary policy": ["eta_r", "eta_pibar"],
    "initial state": ["initial"],
}
_ALPHA = 0.3


def figures(
    model: LinearModel, solution: Solution, modes: Mapping[str, float], seed: int
) -> Iterator[Chart]:
    def own_chart(name: str, title: str) -> Chart:
        table = model.analyse(solution, name, seed)
        chart: Chart = table.attrs["chart"]
        note = " ".join([chart.note, *table.attrs.get("notes", ())])
        return replace(chart, title=title, note=note)

    yield own_chart("posterior", "Graph 1: Prior and posterior distributions")
    yield own_chart("cross_covariances", "Graph 2: Cross-covariances of the model and the data")

    scenarios = {scenario.name: scenario for scenario in model.describe().scenarios}
    responses = {name: model.shock(solution, scenarios[name], seed) for name in _SHOCKS}
    for number, name in enumerate(_SHOCKS, start=3):
        table = pd.concat([_banded(responses[name], _STICKY), _costs(responses[name], modes)])
        yield _response_chart(f"Graph {number}: {scenarios[name].summary}", table)

    parts = model.analyse(solution, "historical_decomposition", seed)
    for number, name in ((13, "inflation"), (14, "output")):
        yield Chart(
            "period",
            lines=["total"],
            bars=_GROUPS,
            reference=0,
            title=f"Graph {number}: What the shocks add to {name}",
            unit="Per cent from trend; inflation on the quarter before",
            data=parts[parts["variable"] == name],
        )

    for number, name in enumerate(_REAL_SHOCKS, start=15):
        title = f"Graph {number}: {scenarios[name].summary}, with flexible prices and wages"
        yield _response_chart(title, _banded(responses[name], _FLEXIBLE))

    gaps = own_chart("gaps", "")
    assert gaps.data is not None
    for title, names in (
        ("Graph 20: Potential output and the output gap", ["potential_output", "output_gap"]),
        ("Graph 21: The natural real rate and its gap", ["natural_rate", "real_rate_gap"]),
    ):
        yield replace(
            gaps, title=title, data=gaps.data.set_index("variable").loc[names].reset_index()
        )


def _banded(response: Response, names: tuple[str, ...]) -> pd.DataFrame:
    assert response.lower is not None and response.upper is not None
    tables = []
    for name in names:
        factor = 4 if name in _AT_ANNUAL_RATES else 1
        table = pd.DataFrame({"variable": name, "response": factor * response.deviations[name]})
        table["p05"] = factor * response.lower[name]
        table["p95"] = factor * response.upper[name]
        tables.append(table.rename_axis("quarter").reset_index())
    return pd.concat(tables)


def _costs(response: Response, modes: Mapping[str, float]) -> pd.DataFrame:
    """Two variables that the paper draws, and that its equations substitute out."""
    x = response.deviations
    table = pd.DataFrame(
        {
            "marginal cost": _ALPHA * x["rental"] + (1 - _ALPHA) * x["wage"] - x["eps_a"],
            "utilisation": x["rental"] / modes["util_cost"],
        }
    )
    return table.rename_axis("quarter").reset_index().melt("quarter", value_name="response")


def _response_chart(title: str, table: pd.DataFrame) -> Chart:
    return Chart(
        "quarter",
        lines=["response"],
        bands=[("p05", "p95")],
        panels="variable",
        reference=0,
        title=title,
        unit="Per cent, and rates in points a year, by quarter; at the mode, with 90% bands",
        data=table,
    )
