"""Runs Dynare on Octave, as a peer."""

import os
import shutil
import subprocess
from pathlib import Path

# The default is where Debian and Ubuntu put it.
HOME = Path(os.environ.get("DYNARE_PATH", "/usr/lib/dynare/matlab"))


def installed() -> bool:
    return HOME.is_dir() and shutil.which("octave-cli") is not None


def run_model(model: Path, writes: str) -> Path:
    """Run a .mod file on one thread, and return the file that it `writes` beside itself."""
    done = subprocess.run(
        ["octave-cli", "--eval", f"addpath('{HOME}'); dynare {model.name}"],
        cwd=model.parent,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if not (result := model.with_name(writes)).exists():
        raise RuntimeError(f"Dynare failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
    return result
