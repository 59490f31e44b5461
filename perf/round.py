"""A whole round of `awm`: ten assumptions, judgement, two scenarios, both splits, page, workbook.

    python perf/round.py [--runs N]

The target is under 15 s for the command. Its peer is a plain forecast of `awm`, in the same run.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from meter import measure

# Five exogenous series, four behavioural ones and one identity, in every kind of measure.
ASSUMPTIONS = """variable,period,measure,value
STN,2018Q1,level,{rate}
STN,2018Q2,level,{rate}
STN,2018Q3,level,-0.25
STN,2018Q4,level,-0.2
STN,2019,year_average,0.1
EEN,2018,year_average,-2.5
EEN,2019,year_average,0
YWR,2018,year_average,{world}
YWR,2019,year_average,3.4
GCR,2018,q4_q4,1.2
GCR,2019,q4_q4,1.2
POILU,2018,level,{oil}
POILU,2019,level,62
LTN,2018,year_average,1.3
LTN,2019,year_average,1.6
XTR,2018,year_average,4.8
XTR,2019,year_average,4.0
WRN,2018,year_average,2.2
WRN,2019,year_average,2.3
ITR,2018Q1,qoq,1.0
ITR,2018Q2,annualised,4.0
URX,2018,year_average,8.4
URX,2019,year_average,8.0
"""
JUDGEMENT = "period,PCR,HICP,reason\n2018Q1,-0.001,0.001,Higher excise duties\n"
FORECAST = [sys.executable, "-m", "macrorace", "forecast", "awm"]


def run(runs: int = 3) -> list[dict]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "earlier.csv").write_text(ASSUMPTIONS.format(rate=-0.33, world=3.5, oil=58))
        (folder / "later.csv").write_text(ASSUMPTIONS.format(rate=-0.3, world=3.8, oil=65))
        (folder / "judgement.csv").write_text(JUDGEMENT)
        earlier = ["--origin", "2017Q3", "--horizon", "9", "--conditions", f"{folder}/earlier.csv"]
        measure([*FORECAST, *earlier, "--out", f"{folder}/earlier"])
        later = ["--conditions", f"{folder}/later.csv", "--judgement", f"{folder}/judgement.csv"]
        later += ["--scenario", "oil,monetary", "--since", f"{folder}/earlier", "--out", "round"]
        rounds = []
        plain = []
        for _ in range(runs):
            rounds.append(measure([*FORECAST, *later]))
            plain.append(measure(FORECAST))
    wall = median(cost.seconds for cost in rounds)
    row = {
        "benchmark": "a round of awm, with its page",
        "peer": "a plain forecast of awm",
        "ours_seconds": median(cost.cpu_seconds for cost in rounds),
        "peer_seconds": median(cost.cpu_seconds for cost in plain),
        "note": f"CPU time with start-up; {wall:.1f} s of wall time, against a target of 15",
    }
    return [row]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="runs of each side (default 3)")
    for row in run(parser.parse_args().runs):
        seconds = f"{row['ours_seconds']:.2f} s against {row['peer_seconds']:.2f} s"
        print(f"{row['benchmark']}: {seconds} for {row['peer']}; {row['note']}")
