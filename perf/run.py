"""Every speed claim, as a ratio to a peer doing the same work in this run.

    python perf/run.py [PART ...]

Rows against Dynare are left out where Octave and Dynare are not installed, and `frbus` without R's
bimets. `mmb` needs a checkout of the Macroeconomic Model Data Base, named by the variable MMB.
`commands` and `study` compare with an earlier release, from git or the checkout RELEASE_CHECKOUT.
"""

import os
import sys

# Before numpy loads: the peers get one thread too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

MODULES = (
    *("dsge", "mmb", "seam", "frbus", "large", "arima", "reading"),
    *("sampling", "nowcast", "round", "commands", "study"),
)
PARTS = ("race", *MODULES, "startup", "scaling")


def headline(rows: list[dict]) -> dict:
    import whole_race

    cost = whole_race.default_race()
    modes = [row for row in rows if (row["benchmark"], row["peer"]) == ("dsge mode", "Dynare")]
    return {
        "benchmark": "default race, with report",
        "peer": "Dynare: one mode" if modes else "Dynare was not run",
        "ours_seconds": cost.seconds,
        "peer_seconds": modes[0]["peer_seconds"] if modes else None,
        "note": f"our wall time on two cores, against one; largest process {cost.megabytes:.0f} MB",
    }


def main(parts: list[str]) -> None:
    import importlib

    import whole_race
    from tabulate import tabulate

    if stray := set(parts) - set(PARTS):
        sys.exit(f"Unknown part {stray.pop()}. The parts are {', '.join(PARTS)}.")
    rows: list[dict] = []
    for name in MODULES:
        if name in parts:
            print(f"Measuring {name} ...", file=sys.stderr)
            rows += importlib.import_module(name).run()
    if "startup" in parts:
        rows.append(whole_race.startup())
    if "race" in parts:
        print("Measuring the default race ...", file=sys.stderr)
        rows.insert(0, headline(rows))
    for row in rows:
        row["times faster"] = row["peer_seconds"] and row["peer_seconds"] / row["ours_seconds"]
    columns = ["benchmark", "peer", "ours_seconds", "peer_seconds", "times faster", "note"]
    if rows:
        print(tabulate([[row[c] for c in columns] for row in rows], columns, floatfmt=".3g"))
    if "large" in parts:
        table = importlib.import_module("large").scaling()
        print("\n" + tabulate(table.to_dict("list"), "keys", floatfmt=".2f"))
    if "scaling" in parts:
        print("Measuring how the cost scales ...", file=sys.stderr)
        table = whole_race.scaling()
        print("\n" + tabulate(table.to_dict("list"), "keys", floatfmt=".1f"))


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
