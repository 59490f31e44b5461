"""Writes reference.json from Dynare on Octave: python tests/dynare/workflow/record.py"""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
from scipy.io import loadmat, savemat

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parents[2] / "perf"))
MOMENTS = ["mean", "var", "autocorr", "variance_decomposition", "irfs"]
KEPT = {
    "first": [*MOMENTS, "conditional_variance_decomposition", "forecast", "conditional_forecast"],
    "filtered": MOMENTS,
    "band": ["var", "autocorr"],
    "estimated": [
        *("posterior_mode", "var", "irfs", "SmoothedVariables", "SmoothedShocks", "forecast"),
        *("shock_decomposition", "conditional_forecast"),
    ],
}
UNUSED = ("controlled_variables", "instruments", "graph", "uncond", "AUX_ENDO_LAG_3_1")


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if key not in UNUSED}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value if isinstance(value, str) else float(f"{value:.10g}")


if __name__ == "__main__":
    from dynare import run_model

    reference = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(HERE, Path(name) / "models"))
        # Octave reads no CSV without a further package.
        data = pd.read_csv(folder / "observed.csv")
        savemat(folder / "observed.mat", {name: data[[name]].to_numpy() for name in data})
        for model in sorted(folder.glob("*.mod")):
            text = re.sub(r"(?m)^plot\(.*", "", model.read_text().replace(".csv", ".mat"))
            stores = re.findall(r"// STORE (\w+)", text)
            model.write_text(re.sub(r"// STORE (\w+)", r"save('-v6', '\1.mat', 'oo_')", text))
            run_model(model, f"{stores[-1]}.mat")
            for store in stores:
                results = loadmat(folder / f"{store}.mat", simplify_cells=True)["oo_"]
                reference[store] = {key: plain(results[key]) for key in KEPT[store]}
    (HERE / "reference.json").write_text(json.dumps(reference, separators=(",", ":")) + "\n")
