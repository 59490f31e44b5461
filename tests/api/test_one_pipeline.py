"""What `forecast` and `shock` share with a race: the screen, the sandbox and the notes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrorace

SMALL = Path(__file__).with_name("inputs") / "small.model"


def width(table):
    return (table["scored_q95"] - table["scored_q05"]).to_numpy()


@pytest.mark.parametrize("model", ["var", "bvar", "bvar_local"])
def test_a_condition_does_not_widen_bands_that_have_a_floor(model):
    """In 2024 the screen has hidden 2020, so the bands are widened to their floor."""
    asked = {"data": "us", "origin": "2024Q4", "targets": "YER", "measure": "yoy", "draws": 2000}
    free = macrorace.forecast(model, **asked)
    own = pd.DataFrame({"YER": [free["forecast"][0]]}, pd.PeriodIndex(["2025Q1"], freq="Q"))
    held = macrorace.forecast(model, conditions=own, **asked)
    assert width(held)[0] == pytest.approx(0, abs=1e-6)
    # The standard error of a 90% band's width is about 2.5% of it with these draws.
    assert (width(held) <= 1.1 * width(free)).all()


def test_combinations_take_conditions_from_the_members_that_can():
    rate = pd.DataFrame({"STN": [2.0]}, pd.PeriodIndex(["2018Q1"], freq="Q"))
    asked = {"targets": "YER,STN", "horizon": 2, "conditions": rate, "in_process": True}
    table = macrorace.forecast("ar,var,bvar,combo_mean", **asked)
    growth = table.query("variable == 'YER'").pivot(index="period", columns="model")["scored"]
    assert set(growth.columns) == {"var", "bvar", "combo_mean"}
    np.testing.assert_allclose(growth["combo_mean"], growth[["var", "bvar"]].mean(axis=1))


def test_a_scenario_around_the_data_uses_the_screened_coefficients():
    asked = {"data": "us", "origin": "2023Q4", "scenario": "oil", "quarters": 4, "targets": "PCR"}
    own = macrorace.shock(SMALL, **asked)["response"]
    around_data = macrorace.shock(SMALL, baseline="data", **asked)["response"]
    unscreened = macrorace.shock(SMALL, baseline="data", screen="off", **asked)["response"]
    # On impact the response of a log-linear equation does not depend on its baseline.
    assert around_data.iloc[0] == pytest.approx(own.iloc[0], rel=1e-6)
    assert unscreened.iloc[0] != pytest.approx(own.iloc[0], rel=0.1)


@pytest.mark.slow
def test_a_model_that_crashes_or_hangs_loses_only_itself(plugin_file):
    dies = plugin_file("dies", estimate="os._exit(3)")
    hangs = plugin_file("hangs", estimate="time.sleep(600)")
    models = [dies.path, hangs.path, "random_walk"]
    table = macrorace.forecast(models, targets="YER", horizon=1, timeout=3, jobs=2)
    assert table["model"].tolist() == ["random_walk"]
    notes = " ".join(table.attrs["notes"])
    assert "dies" in notes
    assert "hangs" in notes


@pytest.mark.parametrize("remark", ["The lag length is adjustable.", "The lag length is fixed."])
def test_no_word_of_a_plugin_hides_the_warning_of_instability(plugin_file, remark):
    solve = (
        f"def solve(estimate): return Solution(estimate.state, stable=False, notes=({remark!r},))"
    )
    notes = macrorace.forecast(plugin_file(more=solve).path, targets="YER").attrs["notes"]
    assert remark in notes
    assert [note.kind for note in notes].count("unstable") == 1
