"""Runs an earlier release beside this code, for benchmarks that compare the two.

    with release.installed() as old:
        row = release.compare("forecast ar", old, ["forecast", "ar"])

The release is taken from git into a temporary folder. The variable RELEASE_CHECKOUT may name an
existing checkout instead, where its compiled code then lasts from one benchmark to the next. Both
sides use this environment's libraries.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import tomllib
import venv
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from meter import Cost, measure

COMMIT = "5468843"
_REPOSITORY = Path(__file__).resolve().parents[1]
_PACKAGES = {"macrorace": "core", "macrorace_plugins": "plugins"}


@contextmanager
def installed() -> Iterator[str]:
    """The path of a Python in which `macrorace` is the release."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        named = os.environ.get("RELEASE_CHECKOUT")
        checkout = Path(named).resolve() if named else _check_out(folder)
        if not (checkout / "core" / "__init__.py").is_file():
            sys.exit(f"{checkout} is not a checkout of macrorace.")
        yield _install(checkout, folder / "environment")


def _check_out(folder: Path) -> Path:
    archive = folder / "release.zip"
    command = ["git", "archive", "--output", str(archive), COMMIT]
    if subprocess.run(command, cwd=_REPOSITORY).returncode:
        sys.exit(f"git has no commit {COMMIT} here. Name a checkout of it in RELEASE_CHECKOUT.")
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "checkout")
    return folder / "checkout"


def _install(checkout: Path, home: Path) -> str:
    """An environment with the checkout's packages and entry points, and our libraries."""
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/*/site-packages")
    for name, source in _PACKAGES.items():
        (packages / name).symlink_to(checkout / source)
    # Its own record comes first on the path, so it does not see plugins that were added since.
    project = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]
    record = packages / f"macrorace-{project['version']}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(f"Name: macrorace\nVersion: {project['version']}\n")
    points = [f"{name} = {code}" for name, code in project["entry-points"]["macrorace"].items()]
    (record / "entry_points.txt").write_text("\n".join(["[macrorace]", *points]))
    libraries = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    (packages / "libraries.pth").write_text("\n".join(libraries))
    return str(home / "bin" / "python")


def cost(python: str, arguments: Sequence[str]) -> Cost:
    """What `macrorace ARGUMENTS` takes in one Python, with byte code kept as users have it."""
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return measure([python, "-m", "macrorace", *arguments], environment)


def compare(
    name: str, old: str, arguments: Sequence[str], pairs: int = 5, *, warm_up: bool = True
) -> dict:
    """A row for `run.py`, from runs that alternate between this code and the Python `old`.

    `warm_up` first runs each side once, to fill its caches of compiled code.
    """
    costs: dict[str, list[Cost]] = {sys.executable: [], old: []}
    order = list(costs)
    if warm_up:
        for python in order:
            cost(python, arguments)
    for _ in range(pairs):
        for python in order:
            costs[python].append(cost(python, arguments))
        order.reverse()  # Neither side always goes first.
    ratios = []
    cpu_ratios = []
    for ours, theirs in zip(costs[sys.executable], costs[old], strict=True):
        ratios.append(ours.seconds / theirs.seconds)
        cpu_ratios.append(ours.cpu_seconds / theirs.cpu_seconds)
    return {
        "benchmark": name,
        "peer": f"release {COMMIT}",
        "ours_seconds": statistics.median(run.seconds for run in costs[sys.executable]),
        "peer_seconds": statistics.median(run.seconds for run in costs[old]),
        "note": f"wall time, ours over its: median {statistics.median(ratios):.2f} of {pairs} "
        f"pairs ({min(ratios):.2f} to {max(ratios):.2f}); CPU {statistics.median(cpu_ratios):.2f}",
    }
