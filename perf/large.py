"""How the cost of an equation model grows with its size, on a generated model.

    python perf/large.py

Each country has the build of FRB/US: 284 equations, of which about 120 are simultaneous, with
logs, lags of up to a year, present values that look ahead and a floor under the policy rate.
Countries trade with their neighbours. Each size is solved in a process of its own, for its memory.
"""

import os
import sys

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from meter import measure

from macrorace.equations import EquationModel, Fit

SECTORS, EQUATIONS, QUARTERS, DRAWS = 40, 284, 60, 1000


def country(k: int, abroad: int, leads: bool) -> list[str]:
    """Its steady state has rates and gaps of zero, and amounts of one."""
    ahead = "+1" if leads else "-1"
    y, rate, inflation = f"y{k}", f"rate{k}", f"inflation{k}"
    spending = " + ".join(f"c{k}_{i}" for i in range(SECTORS))
    prices = " + ".join(f"dlog(p{k}_{i})" for i in range(SECTORS))
    lines = [
        f"identity {y} = 0.9*({spending})/{SECTORS} + 0.1*y{abroad}",
        f"identity {inflation} = 400*({prices})/{SECTORS}",
        f"{rate} = max(0.8*{rate}(-1) + 0.2*(1.5*movavg({inflation}, 4) + 100*log({y})), -2)",
        f"long{k} = 0.9*long{k}({ahead}) + 0.1*({rate} - {inflation})",
    ]
    for i in range(SECTORS):
        c, p, q, z, n, w, s = (f"{letter}{k}_{i}" for letter in "cpqznws")
        supplier = f"{k}_{(7 * i + 3) % SECTORS}"
        outlook = f"0.5*{z}({ahead if i % 4 == 0 else -1})"
        lines += [
            f"dlog({c}) = 0.3*dlog({q}) + 0.2*dlog({c}(-1)) - 0.2*log({c}(-1)) + 0.05*{z}"
            f" - 0.002*long{k}",
            f"identity {q} = 0.5*{c} + 0.3*c{supplier} + 0.2*{y}",
            f"{z} = {outlook} + 0.5*log({q})",
            f"dlog({p}) = 0.4*dlog({p}(-1)) + 0.02*log({w}(-1)/{p}(-1)) + 0.01*log({q}(-1))",
            f"log({n}) = 0.7*log({n}(-1)) + 0.2*log({q})",
            f"dlog({w}) = 0.5*dlog4({p}(-1))/4 + 0.02*log({n}) - 0.05*log({w}(-1)/{p}(-1))",
            f"identity {s} = {w}*{n}/({p}*{q})",
        ]
    assert len(lines) == EQUATIONS
    return lines


def generated(countries: int, leads: bool) -> tuple[Fit, pd.DataFrame]:
    lines = [line for k in range(countries) for line in country(k, (k + 1) % countries, leads)]
    letters = [
        f"{letter}{k}_{i}" for k in range(countries) for i in range(SECTORS) for letter in "cpqznws"
    ]
    names = [f"{name}{k}" for k in range(countries) for name in ("y", "inflation", "rate", "long")]
    index = pd.period_range("2000Q1", periods=QUARTERS + 12, freq="Q")
    steady = {name: float(name[0] in "ycpqnws") for name in names + letters}
    data = pd.DataFrame(steady, index)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "world.model")).write_text("\n".join(lines), encoding="utf-8")
        return EquationModel(path).fit(data.iloc[:8]), data


def with_leads(countries: int) -> float:
    """The seconds to solve a rise of 100 basis points in the first country."""
    fit, data = generated(countries, leads=True)
    hike, times = pd.DataFrame({"rate0": [1.0]}, data.index[8:9]), []
    for _ in range(3):
        start = time.process_time()
        paths = fit.simulate(data.index[8], data.index[7 + QUARTERS], data=data, add_factors=hike)
        times.append(time.process_time() - start)
    data.update(paths)
    errors = fit.add_factors(data).loc[paths.index].sub(hike, fill_value=0)
    # The last quarter leans on the terminal conditions, which the data do not hold.
    assert np.abs(errors.to_numpy()[:-1]).max() < 1e-8 and paths["y0"].min() < 0.999
    return min(times)


def scaling() -> pd.DataFrame:
    rows = []
    for countries in (1, 4, 11):
        cost = measure([sys.executable, str(Path(__file__).resolve()), str(countries)])
        seconds = float(cost.printed)
        rows.append(
            {"equations": countries * EQUATIONS, "seconds": seconds, "peak MB": cost.megabytes}
        )
    table = pd.DataFrame(rows)
    return table.assign(**{"time ratio": table["seconds"] / table["seconds"][0]})


def run() -> list[dict]:
    """Draws solved together, against the same solver taking them one by one."""
    fit, data = generated(1, leads=False)
    span, shocked = (data.index[8], data.index[31]), [f"c0_{i}" for i in range(SECTORS)]
    rng = np.random.default_rng(0)
    errors = pd.DataFrame(rng.normal(0, 0.02, (24, SECTORS)), data.index[8:32], shocked)
    start = time.process_time()
    result = fit.stochastic_simulation(*span, draws=DRAWS, errors=errors, data=data)
    together = time.process_time() - start
    assert np.isfinite(result.draws).all()
    start = time.process_time()
    for _ in range(10):
        fit.simulate(*span, data=data, add_factors=errors)
    return [
        {
            "benchmark": f"{DRAWS:,} draws of {EQUATIONS} generated equations",
            "peer": "our own simulate, draw by draw",
            "ours_seconds": together,
            "peer_seconds": (time.process_time() - start) * DRAWS / 10,
            "note": "24 quarters; the peer's time is that of ten draws, scaled up",
        }
    ]


if __name__ == "__main__":
    if sys.argv[1:]:
        print(with_leads(int(sys.argv[1])))
    else:
        print(scaling().round(2).to_string(index=False), *run(), sep="\n")
