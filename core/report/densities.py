"""What the tests say of each model's predictive distributions, over all comparisons."""

from collections.abc import Sequence

import pandas as pd

from macrorace.report.evaluation import Evaluation
from macrorace.scoring.significance import SIGNIFICANCE


def density_test_table(race: Evaluation, models: Sequence[str]) -> pd.DataFrame:
    """A row for each of these models that could be tested, with counts of comparisons."""
    tests = race.tests.dropna(subset="p_value")
    rows = []
    for model in models:
        own = tests[tests["model"] == model]
        calibration = own[own["test"] == "calibration"]
        if calibration.empty:
            continue
        crps = own[own["loss"] == "crps"]
        differs = crps["statistic"][crps["p_value"] < SIGNIFICANCE]
        rejected = calibration[calibration["p_value"] < SIGNIFICANCE]
        rows.append(
            {
                "model": model,
                "CRPS better": _count((differs < 0).sum(), len(crps)),
                "CRPS worse": _count((differs > 0).sum(), len(crps)),
                "not calibrated": _count(len(rejected), len(calibration)),
                "spread of the PIT": f"{calibration['slope'].mean():.2f}",
            }
        )
    return pd.DataFrame(rows)


def _count(found: int, tested: int) -> str:
    return f"{found} of {tested}" if tested else "-"
