"""The paper's Annex 3: convergence to the steady state, and shocks around it.

Both take the published model with the Taylor rule, interest parity and the fiscal rule on.
"""

import numpy as np
import pandas as pd

from macrorace.equations import Fit
from macrorace.spec import Change, Scenario
from macrorace.toolkit import Array
from macrorace_plugins.awm.baseline import PAPER_START, PRICES, balanced_growth, starting_quarter

# The equations of HICP, money and the long rate feed nothing back, so their shocks are left out.
SHOCKED = ("LNN", "ITR", "WRN", "YFD", "PCD", "ITD", "PCR", "LSR", "XTR", "MTR", "XTD", "MTD")

RULES = {"short_rate": "taylor", "exchange_rate": "parity", "direct_taxes": "rule"}
# Long enough that the terminal conditions do not shape the first 40 years.
SPAN, QUARTERS = 200, 160

_PERCENTILES = {"q10": 10, "q25": 25, "median": 50, "q75": 75, "q90": 90}
_STEADY_QUARTER = pd.Period("2200Q1")
_LAST_QUARTER = _STEADY_QUARTER + 200


def with_neutral_markup(fit: Fit) -> Fit:
    """Set the intercept of (C.6) so that the mark-up is the competitive one at 2% inflation."""
    terms = ("DLYFD1", "DLULT", "DLULT1", "DLULT2", "DLMTD1")
    passed_on = sum(fit.coefficients[f"YFD.{name}"] for name in terms)
    return fit.with_coefficients({"YFD.CST": (1 - passed_on) * PRICES})


def _real_rate(fit: Fit) -> float:
    """Its mean over the sample of the risk premium, with which it must be consistent."""
    rates = fit.history["STRQ"][: starting_quarter(fit)]
    if fit.options["setting"] == "paper":
        return float(rates["1980Q1":].mean())
    return float(rates.iloc[-60:].mean())


def long_run_paths(fit: Fit, quarters: int) -> pd.DataFrame:
    """Balanced growth after the last complete quarter, with the real rate at its mean."""
    start = starting_quarter(fit)
    rate = 100 * ((1 + _real_rate(fit) + PRICES) ** 4 - 1)
    given = balanced_growth(fit, quarters)[start:]
    given["TFT"] *= fit.history["TFT"][:start].iloc[-1] / given["TFT"].iloc[0]
    return given.iloc[1:].assign(
        STN=rate, STN_NEUTRAL=rate, EEN_DIS=-np.log1p(rate / 100) / 4, GDN_DIS_YEN=0.0
    )


def long_run(fit: Fit, date: pd.Period = _STEADY_QUARTER) -> "pd.Series[float]":
    """Simulate from the data of 1997Q4 with no add-factors, and describe `date`, in per cent."""
    c, real_rate = fit.coefficients, _real_rate(fit)
    given = long_run_paths(fit, _LAST_QUARTER.ordinal - fit.origin.ordinal + 1)
    # Trade shares cannot rise for ever: these two terms stop TIME at its last value.
    elapsed = np.arange(len(given))
    frozen = pd.DataFrame(
        {"XTR": -c["XTR.TIME"] * (elapsed + 1), "MTR": c["MTR.ECM"] * c["import_trend"] * elapsed},
        given.index,
    )
    paths = fit.simulate(PAPER_START + 1, _LAST_QUARTER, data=given, add_factors=frozen)
    now, before = paths[:date].iloc[-1], paths[:date].iloc[-5]
    growth = 100 * (now / before - 1)
    user_cost = real_rate + c["delta"] + c["excess_return.ADJ"]
    capital_ratio = now["KSR"] / now["YER"] * user_cost / c["wage_share.BETA"]
    wage_share = now["ULC"] / now["YFD"] / (before["ULC"] / before["YFD"])
    return pd.Series(
        {
            "GDP growth": growth["YER"],
            "output gap": 100 * np.log(now["YGA"]),
            "unemployment less its trend": 100 * (now["URX"] - now["URT"]),
            "inflation": growth["PCD"],
            "depreciation": growth["EEN"],
            "growth of real wages less productivity": 100 * (wage_share - 1),
            "real rate less its postulated value": 400 * (now["STRQ"] - real_rate),
            "capital-output ratio against theory": 100 * (capital_ratio - 1),
            "consumption to GDP": 100 * now["PCR"] / now["YER"],
            "import penetration": 100 * now["MTR"] / now["YER"],
            "trade balance to GDP": 100 * now["TBN"] / now["YEN"],
            "foreign assets to GDP": now["NFA"] / now["YEN"],
            "wealth to GDP": now["WLN"] / now["YEN"],
            "mark-up on unit labour cost": now["YFD"] / now["ULC"],
        }
    )


def responses(fit: Fit, shocks: Array, quarters: int) -> Array:
    """The output gap and annual inflation after shocks that last a quarter.

    `shocks` is (case, equation of SHOCKED), in standard deviations. The result is
    (case, quarter, 2), in points from the balanced path.
    """
    baseline = balanced_growth(fit, fit.options["span"] + 1)
    cases = []
    for sizes in shocks:
        changes = []
        for name, size in zip(SHOCKED, sizes, strict=True):
            if name in fit.endogenous:
                changes.append(Change(name, size, "std"))
        scenario = Scenario("residuals", tuple(changes), quarters=quarters)
        moved = fit.shock(scenario, baseline=baseline).deviations
        cases.append(np.column_stack([moved["YGA"], moved["PCD"].diff(4).fillna(moved["PCD"])]))
    return np.array(cases)


def random_shocks(count: int, seed: int) -> Array:
    """Independent standard normals, as (draw, equation of SHOCKED)."""
    return np.random.default_rng(seed).standard_normal((count, len(SHOCKED)))


def percentiles(fit: Fit, shocks: Array, quarters: int) -> pd.DataFrame:
    """Charts A3.1 and A3.2. Each draw adds up the equations' responses, which are nearly linear."""
    each = responses(fit, np.eye(len(SHOCKED)), quarters)
    draws = np.tensordot(shocks, each, 1)
    tables = []
    for column, name in enumerate(("output gap", "inflation")):
        table = pd.DataFrame({"variable": name, "quarter": np.arange(1, quarters + 1)})
        for label, percentile in _PERCENTILES.items():
            table[label] = np.percentile(draws[:, :, column], percentile, axis=0)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
