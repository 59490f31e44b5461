"""What a nowcast adds to the time of a race.

    python perf/nowcast.py [--pairs N] [--origins A:B] [--models a,b]

The target for the race with the bridge over the same race without it is 1.5.
"""

import argparse
import statistics
import sys

from meter import measure

RACE = [sys.executable, "-m", "macrorace", "race", "--data", "us", "--jobs", "2"]
NOWCAST = ["--monthly", "us_monthly", "--month", "2", "--nowcast", "bridge"]
ORIGINS = "1998Q4:2018Q4"
FIELDS = {
    "ar and bvar_local": ["--models", "ar,bvar_local", "--targets", "YER,PCR,ITR,YED,STN"],
    # With monthly data, bridge and umidas join the default field and count on that side.
    "the default models": [],
}


def compare(name: str, field: list[str], origins: str, pairs: int) -> dict:
    plain = [*RACE, *field, "--origins", origins]
    first = origins.partition(":")[0]
    measure([*RACE, *field, *NOWCAST, "--origins", f"{first}:{first}"])  # compiles the kernels
    with_nowcast = []
    without = []
    for _ in range(pairs):
        without.append(measure(plain))
        with_nowcast.append(measure([*plain, *NOWCAST]))
    wall = []
    processor = []
    for ours, peer in zip(with_nowcast, without, strict=True):
        wall.append(ours.seconds / peer.seconds)
        processor.append(ours.cpu_seconds / peer.cpu_seconds)
    return {
        "benchmark": f"race with the bridge, {name}",
        "peer": "the same with no nowcast",
        "ours_seconds": statistics.median(cost.seconds for cost in with_nowcast),
        "peer_seconds": statistics.median(cost.seconds for cost in without),
        "note": (
            f"median ratio {statistics.median(wall):.2f} in wall time and "
            f"{statistics.median(processor):.2f} in CPU time; the target is 1.5"
        ),
    }


def run(pairs: int = 3, origins: str = ORIGINS, models: str | None = None) -> list[dict]:
    fields = FIELDS if models is None else {models: ["--models", models]}
    return [compare(name, field, origins, pairs) for name, field in fields.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=3, help="runs of each side (default 3)")
    parser.add_argument("--origins", default=ORIGINS, help=f"default {ORIGINS}")
    parser.add_argument("--models", help="one field of your own, in place of the usual two")
    flags = parser.parse_args()
    for row in run(flags.pairs, flags.origins, flags.models):
        seconds = f"{row['ours_seconds']:.2f} s against {row['peer_seconds']:.2f} s"
        print(f"{row['benchmark']}: {seconds}; {row['note']}")
