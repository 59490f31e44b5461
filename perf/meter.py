"""The time and memory that a command takes."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Cost(NamedTuple):
    """`seconds` is wall time, and `megabytes` the peak of the largest process in the tree."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    printed: str


# A child inherits its parent's peak memory, so a small process stands in between.
_METER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, encoding="utf-8")
seconds = time.perf_counter() - start
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([seconds, used.ru_utime + used.ru_stime, used.ru_maxrss, done.stdout]))
sys.exit(done.returncode)
"""
_UNITS_IN_A_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10


def measure(command: Sequence[str], environment: Mapping[str, str] | None = None) -> Cost:
    """Run a command in an empty folder. It must succeed."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", _METER, *command],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    seconds, cpu_seconds, peak, printed = json.loads(done.stdout)
    return Cost(seconds, cpu_seconds, peak / _UNITS_IN_A_MEGABYTE, printed)
