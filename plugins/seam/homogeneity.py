"""Whether prices move one for one with their costs in the long run:

    log p = c + Σ b(i) log cost(i),   with Σ b(i) = 1 under homogeneity.

The paper does not name its test. The series trend, so the t-ratios of least squares mean nothing.
Those of fully modified least squares are normal if the relation cointegrates.
"""

import pandas as pd
from scipy.special import ndtr

from macrorace.equations import Fit
from macrorace.spec import Chart


def homogeneity(fit: Fit) -> pd.DataFrame:
    """`equation,sum_of_weights,std_error,t_ratio,p_value`, of a fit with `homogeneity=tested`."""
    excess = fit.parameters().query("parameter == 'excess'")
    table = pd.DataFrame(
        {
            "equation": excess["equation"].str.removesuffix("_test"),
            "sum_of_weights": 1 + excess["estimate"],
            "std_error": excess["std_error"],
            "t_ratio": excess["estimate"] / excess["std_error"],
        }
    )
    table["p_value"] = 2 * ndtr(-table["t_ratio"].abs())
    table.attrs["notes"] = (
        "The weights are by fully modified least squares. A small p-value rejects a sum of one.",
    )
    table.attrs["chart"] = Chart(
        "equation", bars=["sum_of_weights"], reference=1, unit="Sum of the long-run weights"
    )
    return table
