"""The smallest useful plugin: recent growth continues, and rates stay where they are.

macrorace race --plugin examples/drift.py --models drift,ar
"""

import pandas as pd

from macrorace.spec import Description, Estimate, Forecast, Option


def describe():
    return Description("drift", options={"memory": Option(20, "Quarters to average over")})


def estimate(data, targets, scale, options):
    levels = scale.encode(data[list(targets)])
    drift = levels.diff().tail(options["memory"]).mean() * [scale.is_log(t) for t in targets]
    return Estimate((levels.iloc[-1], drift, scale))


def forecast(solution, horizon):
    last, drift, scale = solution.state
    paths = pd.DataFrame([last + step * drift for step in range(1, horizon + 1)])
    return Forecast(scale.decode(paths))
