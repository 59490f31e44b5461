"""Whole commands, with start-up and report, against the release that `release.py` names.

    python perf/commands.py [--pairs N] [--short]

The targets for our wall time over the release's are 0.5 for a race of one origin, and 1 otherwise.
"""

import argparse

import release

ONE_ORIGIN = ["race", "--origins", "2016Q4:2016Q4"]
SHORT = {
    "race of one origin": ONE_ORIGIN,
    "race of one origin, ar and var": [*ONE_ORIGIN, "--models", "ar,var"],
    "forecast ar": ["forecast", "ar"],
}


def run(pairs: int = 5, short: bool = False) -> list[dict]:
    rows = []
    with release.installed() as old:
        for name, arguments in SHORT.items():
            rows.append(release.compare(name, old, arguments, pairs))
        if not short:
            # The race of one origin has compiled its kernels.
            rows.append(release.compare("default race", old, ["race"], pairs, warm_up=False))
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=5, help="runs of each side (default 5)")
    parser.add_argument("--short", action="store_true", help="leave out the default race")
    flags = parser.parse_args()
    for row in run(flags.pairs, flags.short):
        seconds = f"{row['ours_seconds']:.2f} s against {row['peer_seconds']:.2f} s"
        print(f"{row['benchmark']}: {seconds}; {row['note']}")
