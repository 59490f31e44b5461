"""Conditions that fix every behavioural variable of an identity, and the bands under conditions."""

import numpy as np
import pandas as pd
import pytest

from macrorace.spec import Scale, UnsupportedError

ACCOUNTS = """
scale level: C, G, Y, OTHER
project flat: G
C = 0.5*Y(-1)
"""
WITH_RESIDUAL = (
    ACCOUNTS + "series OTHER = Y - C - G\nproject flat: OTHER\nidentity Y = C + G + OTHER"
)
WITHOUT_RESIDUAL = ACCOUNTS.replace(", OTHER", "") + "identity Y = C + G"


@pytest.fixture
def accounts(frame, rng):
    """Y is C + G and a discrepancy."""
    consumption = 50 + rng.normal(size=42)
    government = 50 + rng.normal(size=42)
    return frame(C=consumption, G=government, Y=consumption + government + rng.normal(size=42))


@pytest.mark.parametrize("text", [WITH_RESIDUAL, WITHOUT_RESIDUAL])
@pytest.mark.parametrize("published", [1, 2])
def test_published_periods_give_the_forecast_that_they_would_as_history(
    model, accounts, text, published
):
    edge = accounts[-published:]
    plugin = model(text)
    held = plugin.fit(accounts[:-published]).forecast(published + 3, conditions=edge, draws=20)
    later = plugin.fit(accounts).forecast(3)
    assert np.allclose(held.paths[published:], later.paths, rtol=1e-9)
    assert (held.draws[:, :published] == edge[["C", "Y"]].to_numpy()).all()
    assert [note.subject for note in held.notes] in (["OTHER"], ["Y"])


def test_an_exact_identity_gives_the_one_term_that_is_late(model, accounts):
    exact = accounts.assign(Y=accounts.C + accounts.G)
    fit = model(WITHOUT_RESIDUAL).fit(exact[:-1])
    paths = fit.forecast(2, conditions=exact[["C", "Y"]][-1:], variables=["G"]).paths
    assert paths.G.tolist() == pytest.approx([exact.G.iloc[-1]] * 2)


@pytest.mark.parametrize("decimals", [2, 15])
def test_an_exact_identity_is_held_if_it_is_met_and_refused_if_not(model, accounts, decimals):
    exact = accounts.assign(Y=accounts.C + accounts.G).round(decimals)
    fit = model(WITHOUT_RESIDUAL).fit(exact[:-1])
    edge = exact[-1:]
    assert fit.forecast(1, conditions=edge).paths.Y.item() == edge.Y.item()
    with pytest.raises(UnsupportedError, match="on Y contradict an identity in 1990Q2"):
        fit.forecast(1, conditions=edge.assign(Y=edge.Y + 1))


def test_a_series_that_the_model_derives_in_its_own_way_is_linked_anew(model, accounts):
    plugin = model(WITHOUT_RESIDUAL + "\nseries Y = C + G")
    fit = plugin.fit(accounts[:-1])
    edge = accounts[-1:]
    held = fit.forecast(3, conditions=edge).paths
    assert np.allclose(held[1:], plugin.fit(accounts).forecast(2).paths, rtol=1e-9)
    with pytest.raises(UnsupportedError, match="contradict"):
        fit.forecast(2, conditions=edge.assign(Y=1000.0))


@pytest.mark.parametrize("bands", ["linear", "nonlinear"])
def test_holding_imports_does_not_undo_their_offset_to_exports(model, frame, bands):
    # X and M share an error of variance 4, and M has one of variance 1 besides.
    shared = np.tile([2, 2, -2, -2], 10)
    data = frame(X=shared, M=shared + np.tile([1, -1], 20))
    plugin = model("scale level: X, M, Y\nX = 0\nM = 0\nidentity Y = X - M")
    fit = plugin.fit(data, options={"bands": bands})
    draws = fit.forecast(1, conditions=frame("1990Q1", M=[0]), draws=4000, variables=["Y"]).draws
    assert draws.std() == pytest.approx(np.sqrt(4 - 4**2 / 5), rel=0.04)


def test_an_outlier_is_not_spread_over_the_periods_before_a_condition(model, frame, rng):
    changes = rng.normal(size=80)
    changes[[60, 61]] = -40, 40
    fit = model("scale level: Y\nY = Y(-1)").fit(frame(Y=changes.cumsum()))
    free = fit.forecast(8, draws=2000)
    held = fit.forecast(8, conditions=free.paths[-1:], draws=2000)
    widths = [np.ptp(np.quantile(each.draws[:, 0], [0.05, 0.95])) for each in (held, free)]
    assert widths[0] < 1.1 * widths[1]


def test_a_target_that_the_data_lack_comes_in_the_models_units(model, frame):
    plugin = model("project flat: X\nidentity GAP = X - 10")
    assert "GAP" in plugin.describe().variables
    estimate = plugin.estimate(frame(X=[5, 6, 7]), ("GAP",), Scale({"X": "level"}), {}, {}, False)
    forecast = plugin.forecast(plugin.solve(estimate), 2, draws=5)
    expected = pd.DataFrame({"GAP": [-3.0, -3.0]}, forecast.paths.index)
    pd.testing.assert_frame_equal(forecast.paths, expected)
    assert forecast.draws.shape == (5, 2, 1)
