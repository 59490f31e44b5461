"""What every page shares: the templates, one stylesheet, and the look of a ratio."""

import base64
import hashlib
import math
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from jinja2.bccache import Bucket
from markupsafe import Markup, escape

from macrorace.data.sources.cache import cache_folder
from macrorace.files import write_atomically
from macrorace.report import names, wording
from macrorace.report.charts import svg
from macrorace.report.charts.palette import CROWD, OUTCOME
from macrorace.report.charts.panel import padded
from macrorace.report.escape import plain

# Errors that are smaller or larger by these shares are shaded ever deeper.
SHADES = (0.02, 0.10, 0.25)
# The widest scale of a ranking's dots; a ratio beyond it gets an arrow.
_SCALE = (0.5, 1.3)


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def text(value: object) -> Markup:
    return value if isinstance(value, Markup) else escape(plain(value))


def breakable(name: str) -> Markup:
    """A name that a narrow column may break after its underscores and dots."""
    return Markup(re.sub(r"(?<=[_.])(?=\w)", "<wbr>", text(name)))


def shade(ratio: float) -> str:
    """The class of a cell with this ratio to the yardstick, as it reads to two decimals."""
    gap = round(abs(round(ratio, 2) - 1), 2)
    depth = sum(gap >= edge for edge in SHADES)
    if not depth:
        return ""
    return f"good{depth}" if ratio < 1 else f"bad{depth}"


def ratio_scale(leaderboard: pd.DataFrame) -> Callable[[float], float]:
    """Where a ratio lies on the scale of a ranking's dots, in per cent."""
    ratios = leaderboard[["rmse_ratio", "ratio_low", "ratio_high"]].to_numpy(dtype=float)
    low, high = padded(np.clip(ratios.ravel(), *_SCALE), np.ones(1))

    def along(ratio: float) -> float:
        return round(100 * min(max((ratio - low) / (high - low), 0), 1), 1)

    return along


def gap_words(ratio: float) -> str:
    """How errors with this ratio compare with the yardstick's."""
    if math.isnan(ratio):
        return "-"
    gap = 100 * abs(ratio - 1)
    if gap < 0.05:
        return "the same"
    if ratio >= 2:
        return f"{wording.fixed(ratio, 1)} times"
    return f"{gap:.1f}% {'smaller' if ratio < 1 else 'larger'}"


@cache
def _asset(name: str) -> Markup:
    """A stylesheet or a script, as it stands."""
    return Markup(files(__package__).joinpath("templates", name).read_text("utf-8"))


def _script_source(name: str) -> Markup:
    """For the page's policy, which lets no script run but this one."""
    digest = hashlib.sha256(_asset(name).encode()).digest()
    return Markup(f"'sha256-{base64.b64encode(digest).decode()}'")


class _CompiledTemplates(jinja2.BytecodeCache):
    """Compiling takes a tenth of a small report's time. A cache that fails is done without."""

    def _path(self, bucket: Bucket) -> Path:
        return cache_folder() / "templates" / f"{jinja2.__version__}-{bucket.key}"

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            bucket.bytecode_from_string(self._path(bucket).read_bytes())

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            path = self._path(bucket)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, bucket.bytecode_to_string(), synced=False)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("macrorace.report.documents"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=text,
        optimized=False,
        bytecode_cache=_CompiledTemplates(),
    )
    environment.globals.update(asset=_asset, script_source=_script_source, wording=wording, svg=svg)
    environment.globals.update(outcome=svg.swatch(OUTCOME), crowd=svg.swatch(CROWD), shades=SHADES)
    environment.filters.update(breakable=breakable, capital=names.capital, gap=gap_words)
    environment.tests["known"] = lambda value: value is not None and not math.isnan(value)
    return environment
