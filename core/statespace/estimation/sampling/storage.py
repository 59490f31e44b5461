"""Chains as a netCDF file with the groups of ArviZ: `posterior` and `sample_stats`.

A file is used again only if its draws have, under the model and data at hand, the log posterior
that was stored with them.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from macrorace.spec import InputError
from macrorace.statespace.estimation.posterior import Posterior
from macrorace.statespace.estimation.sampling.chains import Chains
from macrorace.toolkit.arrays import Array

_FORMAT = 1
_AXES = ("chain", "draw")
_CHECKED_DRAWS = 20
_SAME = 1e-6
_ADVICE = "Name another file in the option store, or delete this one."


def check_writable(path: Path) -> None:
    """Before the sampling, which may take long."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The chains cannot be stored in {path.parent}: it is read-only.")


def write_chains(path: Path, chains: Chains, names: tuple[str, ...]) -> None:
    import h5netcdf

    stored = [_stored_name(name) for name in names]
    parameters = dict(zip(stored, np.moveaxis(chains.draws, 2, 0), strict=True))
    # An interrupted run must not leave half a file under the real name.
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with h5netcdf.File(partial, "w") as file:
            group = _add_group(file, "posterior", parameters)
            group.attrs["inference_library"] = "macrorace"
            group.attrs["format"] = _FORMAT
            group.attrs["method"] = chains.method
            group.attrs["iterations"] = chains.iterations
            _add_group(file, "sample_stats", {"lp": chains.log_kernel, **chains.statistics})
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _stored_name(parameter: str) -> str:
    return f"{parameter} (parameter)" if parameter in _AXES else parameter


def _add_group(file: Any, name: str, arrays: Mapping[str, Array]) -> Any:
    group = file.create_group(name)
    shape = next(iter(arrays.values())).shape
    group.dimensions = dict(zip(_AXES, shape, strict=True))
    for axis, length in zip(_AXES, shape, strict=True):
        group.create_variable(axis, (axis,), data=np.arange(length))
    for key, values in arrays.items():
        if key == "diverging":
            # This is how xarray marks a truth value, which netCDF lacks.
            group.create_variable(key, _AXES, data=values.astype(np.int8)).attrs["dtype"] = "bool"
        else:
            group.create_variable(key, _AXES, data=values, compression="gzip")
    return group


def read_chains(path: Path, posterior: Posterior) -> Chains:
    import h5netcdf

    try:
        with h5netcdf.File(path, "r") as file:
            about = dict(file["posterior"].attrs)
            parameters = _arrays(file["posterior"])
            statistics = _arrays(file["sample_stats"])
        version = int(about["format"])
        method = str(about["method"])
        iterations = int(about["iterations"])
        kernels = statistics.pop("lp")
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path} is not a file of macrorace's chains. {_ADVICE}") from None
    if version > _FORMAT:
        raise InputError(f"{path} was written by a later release of macrorace. {_ADVICE}")
    names = [_stored_name(name) for name in posterior.free]
    if set(names) != set(parameters):
        odd = min(set(names) ^ set(parameters))
        raise InputError(f"The chains in {path} are of other parameters, such as {odd}. {_ADVICE}")
    draws = np.stack([parameters[name] for name in names], axis=2)
    points = draws.reshape(kernels.size, -1)
    for row in np.linspace(0, kernels.size - 1, _CHECKED_DRAWS).astype(int):
        if not abs(posterior.log_kernel(points[row]) - kernels.flat[row]) < _SAME:
            raise InputError(
                f"The chains in {path} are of another posterior: the model, its priors or the "
                f"data differ. {_ADVICE}"
            )
    return Chains(method, iterations, draws, kernels, statistics)


def _arrays(group: Any) -> dict[str, Array]:
    arrays = {}
    for name, variable in group.variables.items():
        if name not in _AXES:
            arrays[name] = np.asarray(variable[...], dtype=float)
    return arrays
