"""The figures in section 6 of the paper, beside those of the stylised baseline."""

import pandas as pd

from macrorace.equations import EquationModel
from macrorace.spec import Replication, Solution
from macrorace.toolkit import ReplicationRow as Row
from macrorace.toolkit import replication_table
from macrorace_plugins.ireland import baseline
from macrorace_plugins.ireland.figures import figures

_NOTES = (
    baseline.NOTE,
    "The paper's database is not available. The baseline's shares of exports and of government "
    "consumption were chosen to fit the sizes of its responses, so those rows are 'calibrated'. "
    "The timing and the export response do not depend on them.",
    "euro_appreciation: the paper does not print its trade weight. The 0.7 used here is the ratio "
    "of two of its GDP responses, so this row is 'calibrated' too.",
    "foreign_prices: GDP's highest single quarter is the 13th, just after the shock ends.",
    "oil_price: the paper computes the two deflators' rise outside the model and imposes it, so "
    "those rows are 'calibrated'. Imports, consumption, investment and GDP then fall, as it says.",
    "Not attempted: the estimates, for lack of the database.",
    "interest_rate: the paper gives no figures. Investment and GDP fall as it says, but the GDP "
    "deflator rises above baseline later than it suggests.",
)


def replicate(model: EquationModel, charts: bool) -> Replication:
    solution = Solution(model.fit(pd.DataFrame(), options=baseline.PAPER_OPTIONS, published=True))
    responses = {s.name: model.shock(solution, s).deviations for s in model.describe().scenarios}

    def row(scenario: str, name: str, timing: str, published: float) -> Row:
        path = responses[scenario][name]
        statistics = {
            "quarter 1": path.loc[1],
            "quarter 12": path.loc[12],
            "mean of years 1 to 3": path.loc[1:12].mean(),
            "peak in year 3": path.loc[9:12].max(),
            "peak": path.max(),
            "quarter of peak": path.to_numpy().argmax() + 1,
            "year of highest mean": path.to_numpy().reshape(-1, 4).mean(axis=1).argmax() + 1,
        }
        return Row(scenario, f"{name} {timing}", published, float(statistics[timing]))

    fitted = [
        row("government_spending", "GCR", "mean of years 1 to 3", 5.0),
        row("government_spending", "YER", "quarter 1", 1.0),
        row("world_demand", "YER", "peak", 0.35),
        row("foreign_prices", "YER", "peak in year 3", 0.32),
        row("euro_appreciation", "YER", "quarter 12", -0.23),
        row("oil_price", "MTD", "quarter 12", 0.6),
        row("oil_price", "PCD", "peak in year 3", 0.58),
    ]
    table = replication_table(
        [
            row("government_spending", "YER", "year of highest mean", 3),
            row("world_demand", "YER", "quarter of peak", 12),
            row("foreign_prices", "XTR", "peak in year 3", 0.7),
            row("foreign_prices", "YER", "year of highest mean", 3),
            *(each._replace(source="calibrated") for each in fitted),
        ]
    )
    ends = zip(table["published"], table["tolerance"], strict=True)
    table["accepted"] = [f"{mid - reach:g} to {mid + reach:g}" for mid, reach in ends]
    drawn = tuple(figures(model, responses)) if charts else ()
    return Replication(table, notes=_NOTES, charts=drawn)
