"""Our version of the figures in the paper's Appendices 3 and 4."""

from collections.abc import Iterator, Mapping

import pandas as pd

from macrorace.equations import EquationModel
from macrorace.spec import Chart, Solution
from macrorace_plugins.ireland import baseline, simulated

_TRACKED = ["YER", "YED", "PCD", "WRN", "PCR", "ITR", "XTR", "MTR"]
_EFFECTS = {
    "a": ("real effects", ["YER", "PCR", "ITR", "XTR", "MTR"]),
    "b": ("price effects", ["YED", "PCD", "XTD", "MTD", "WRN"]),
}
_SCENARIOS = {
    "government_spending": "Government spending",
    "world_demand": "World demand",
    "foreign_prices": "Foreign prices",
    "euro_appreciation": "Euro appreciation",
    "interest_rate": "Interest rates",
    "oil_price": "Oil prices",
}


def figures(model: EquationModel, responses: Mapping[str, pd.DataFrame]) -> Iterator[Chart]:
    fit = model.fit(simulated.generate(model).frame, options=baseline.PAPER_OPTIONS)
    tracking = model.analyse(Solution(fit), "tracking").set_index("variable")
    yield Chart(
        "period",
        lines=["data", "dynamic"],
        panels="variable",
        title="Figures 3.1 to 3.8: Dynamic simulation and the data",
        unit="Levels",
        note="On simulated data, since the paper's database is not available, so this shows the "
        "exercise and not how well the model tracks Ireland. With Irish data, run: macrorace "
        "analyse ireland tracking --data FILE --chart tracking.png",
        data=tracking.loc[_TRACKED].reset_index(),
    )
    for number, (scenario, title) in enumerate(_SCENARIOS.items(), start=1):
        for letter, (kind, names) in _EFFECTS.items():
            yield Chart(
                "quarter",
                lines=names,
                reference=0,
                title=f"Figure 4.{number}{letter}: {title}, {kind}",
                unit="Per cent from the stylised baseline, by quarter",
                data=responses[scenario].reset_index(),
            )
