"""Chronos, a pretrained neural network. Nothing is estimated: it reads the window's levels.

The point forecast is the mean of the nine deciles that the network gives.
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

from macrorace.spec import (
    Description,
    Estimate,
    Forecast,
    Frequency,
    InputError,
    ModelError,
    Option,
    Scale,
    Solution,
)
from macrorace.toolkit import Array, draws_from_quantiles
from macrorace_plugins.benchmarks.common.options import Options, whole
from macrorace_plugins.benchmarks.common.window import ScoredWindow
from macrorace_plugins.benchmarks.systems import companions

_DECILES = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
_FEWEST_PERIODS = 8
_LONGEST_CONTEXT = 8192
_MISSING = (
    "It needs PyTorch and the package chronos-forecasting. In macrorace's folder, run: "
    'pip install ".[chronos]"'
)


@dataclass(frozen=True, eq=False)
class Context:
    """What the network reads: `levels` (series, period) on the scored scale, the targets first."""

    targets: tuple[str, ...]
    levels: Array
    scale: Scale
    failures: dict[str, str]


def describe() -> Description:
    installed = find_spec("chronos") is not None and find_spec("torch") is not None
    return Description(
        "chronos",
        kind="benchmark",
        summary="A pretrained neural network; needs the extra [chronos]",
        citation="Ansari and others (2025), Chronos-2: From Univariate to Universal Forecasting",
        frequencies=tuple(frequency.value for frequency in Frequency),
        options={
            "model": Option("amazon/chronos-2", "A name on the Hugging Face hub, or a folder"),
            "variables": Option(None, "Series for Chronos-2 to read beside the targets"),
            "context": Option(None, "How many of the latest periods it reads; all if not set"),
        },
        pretrained=True,
        named_only=True,
        unavailable="" if installed else _MISSING,
    )


def estimate(
    data: pd.DataFrame, targets: tuple[str, ...], scale: Scale, options: Options
) -> Estimate:
    window = ScoredWindow(data, scale)
    others = companions.named(window, options) or ()
    network = _network(options["model"])
    if others and not _reads_series_together(network):
        raise InputError(f"{options['model']} reads one series at a time, so takes no 'variables'.")
    usable = []
    failures = {}
    for target in targets:
        try:
            levels, _ = window.sample([target])
            window.require(len(levels), _FEWEST_PERIODS, "Chronos")
        except ModelError as error:
            failures[target] = str(error)
        else:
            usable.append(target)
    if not usable:
        raise ModelError("; ".join(dict.fromkeys(failures.values())) or "There is no target.")
    levels = window.select(list(dict.fromkeys([*usable, *others]))).T
    if options["context"] is not None:
        levels = levels[:, -whole(options, "context", _FEWEST_PERIODS, _LONGEST_CONTEXT) :]
    note = f"The network is {options['model']}. Nothing is estimated."
    return Estimate(Context(tuple(usable), levels, scale, failures), notes=(note,))


def forecast(solution: Solution, horizon: int, draws: int, seed: int, options: Options) -> Forecast:
    context: Context = solution.state
    names = list(context.targets)
    deciles = _deciles(_network(options["model"]), context.levels, horizon, seed)[: len(names)]
    points = context.scale.decode_array(deciles.mean(axis=2).T, names)
    paths = np.empty((draws, horizon, len(names)))
    for column, name in enumerate(names):
        rng = np.random.default_rng([seed, crc32(name.encode())])
        paths[..., column] = draws_from_quantiles(_DECILES, deciles[column], draws, rng)
    return Forecast(
        pd.DataFrame(points, columns=names),
        draws=context.scale.decode_array(paths, names),
        failures=context.failures,
    )


def _deciles(network: Any, levels: Array, horizon: int, seed: int) -> Array:
    """(series, horizon, decile)."""
    import torch

    inputs = torch.tensor(levels, dtype=torch.float32)
    together = _reads_series_together(network)
    if together:
        inputs = inputs[None]
    # The first Chronos models sample their paths. The caller's own random state is left alone.
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        quantiles, _ = network.predict_quantiles(
            inputs, prediction_length=horizon, quantile_levels=_DECILES
        )
    if together:
        quantiles = quantiles[0]
    return np.asarray(quantiles.numpy(), dtype=float)


def _reads_series_together(network: Any) -> bool:
    from chronos import ChronosBoltPipeline, ChronosPipeline

    return not isinstance(network, ChronosBoltPipeline | ChronosPipeline)


@cache
def _network(name: str) -> Any:
    """Loaded once in each process."""
    from chronos import BaseChronosPipeline
    from transformers.utils import logging

    logging.disable_progress_bar()
    folder = Path(name).expanduser()
    source = str(folder) if folder.is_dir() else name
    try:
        return BaseChronosPipeline.from_pretrained(source, device_map="cpu")
    except (OSError, ValueError) as error:
        reason = str(error).strip().splitlines()[0]
        raise InputError(
            f"'{name}' is no folder with a Chronos model, and none of that name could be had from "
            f"the Hugging Face hub. Without a network, give --option chronos.model=FOLDER. {reason}"
        ) from error
