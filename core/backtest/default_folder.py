"""Where a race goes when the command names no folder."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from macrorace.backtest.describe import describe
from macrorace.backtest.plan import Plan, plan_race
from macrorace.backtest.resuming import kept_from, obstacle
from macrorace.spec import InputError

_LONGEST_NAME = 60


def default_folder(parent: Path, plan: Plan, values: Mapping[str, Any]) -> tuple[Path, Plan]:
    """The first folder named after the data that is free, or that this race resumes or extends.

    The plan comes back as it must be in that folder, whose race may keep earlier defaults.
    """
    manifest = describe(plan)
    name = Path(manifest.settings.preset or manifest.data.name).stem
    stem = re.sub(r"[^\w-]+", "_", name)[:_LONGEST_NAME]
    for number in count(1):
        folder = parent / (stem if number == 1 else f"{stem}-{number}")
        # A damaged folder, or one of a later format, is passed over.
        with suppress(InputError):
            kept = kept_from(folder)
            if not kept.left_out and not obstacle(folder, manifest, plan):
                began = replace(plan.kept, began_in_format=kept.began_in_format)
                began = replace(began, title=kept.title, labels=kept.labels)
                return folder, replace(plan, kept=began)
            other_start = kept.default_start not in (None, plan.kept.default_start)
            if kept.settings or kept.left_out or other_start:
                resumed, _ = plan_race({**values, "out": folder, "overwrite": False})
                if not obstacle(folder, describe(resumed), resumed):
                    return folder, resumed
    raise AssertionError
