"""Section 5: output and the real rate, against those of the economy with flexible prices."""

import pandas as pd

from macrorace.spec import Chart

# Each column, the model's variable, and what turns quarterly rates into points a year.
_COLUMNS = {
    "output_gap": ("output_gap", 1),
    "real_rate_gap": ("real_rate_gap", 4),
    "potential_output": ("output_f", 1),
    "natural_rate": ("interest_f", 4),
}


def gaps(bands: pd.DataFrame) -> pd.DataFrame:
    """From the analysis `smoothed_bands`. The columns of the 5% and 95% edges come last."""
    parts = {}
    for name, (variable, factor) in _COLUMNS.items():
        own = bands[bands["variable"] == variable].set_index("period")
        parts[name] = factor * own[["value", "p05", "p95"]]
    table = pd.DataFrame({name: part["value"] for name, part in parts.items()})
    for name, part in parts.items():
        table[f"{name}_p05"] = part["p05"]
        table[f"{name}_p95"] = part["p95"]
    table = table.reset_index()
    table.attrs["notes"] = bands.attrs.get("notes", ())
    table.attrs["chart"] = Chart(
        "period",
        lines=["value"],
        bands=[("p05", "p95")],
        panels="variable",
        reference=0,
        note="Output is in per cent, and rates in points a year. Shaded areas are 90% bands.",
        data=pd.concat(parts, names=["variable"]).reset_index(),
    )
    return table
