"""What the benchmarks have in common."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from macrorace.data import builtin
from macrorace.data.vocabulary import DEFAULT_TARGETS
from macrorace.spec import Change, InputError, ModelError, Scenario, UnsupportedError

UNIVARIATE = ["ar", "random_walk", "arima", "threshold", "ucsv"]
MULTIVARIATE = ["var", "bvar", "factor", "leading_indicator"]
MODELS = [*UNIVARIATE, *MULTIVARIATE, "bvar_local", "ridge"]
TARGETS = ["YER", "ULC", "URX", "STN"]

every = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="module", params=MODELS)
def fitted(request, fit, euro):
    return fit(request.param, euro, TARGETS)


def assert_sound(forecast, targets):
    assert not forecast.failures
    assert list(forecast.paths) == list(targets)
    assert np.isfinite(forecast.paths).all(axis=None)
    assert np.isfinite(forecast.draws).all()


def test_describing_them_loads_no_slow_library():
    code = (
        "import importlib, sys\n"
        f"for name in {MODELS}:\n"
        "    plugin = importlib.import_module('macrorace_plugins.benchmarks.' + name).plugin\n"
        "    assert (plugin.describe().name, plugin.describe().kind) == (name, 'benchmark')\n"
        "print({'numba', 'statsmodels', 'sklearn', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_tables_cover_every_target_and_survive_pickling(fitted):
    estimate, solution = pickle.loads(pickle.dumps((fitted.estimate, fitted.solution)))
    parameters, diagnostics = estimate.parameters(), estimate.diagnostics()
    assert list(parameters) == ["equation", "parameter", "estimate", "std_error"]
    assert list(parameters.equation.unique()) == list(diagnostics.equation.unique()) == TARGETS
    assert not parameters.duplicated(["equation", "parameter"]).any()
    fixed = parameters.parameter.str.contains("sigma|threshold|delay|weight|tightness|local_mean")
    assert (parameters.std_error[~fixed] > 0).all()
    assert np.isfinite(diagnostics.value).all()
    assert fitted.plugin.forecast(solution, 4, 0, 0).paths.equals(fitted.forecast().paths)


def test_the_point_forecast_ignores_horizon_and_draws(fitted):
    assert_array_equal(fitted.forecast(2).paths, fitted.forecast(12, 30).paths.iloc[:2])


def test_the_draws_of_a_period_ignore_the_horizon(fitted):
    long = fitted.forecast(11, 30).draws
    for horizon in (1, 4, 6):
        assert_allclose(fitted.forecast(horizon, 30).draws, long[:, :horizon], rtol=1e-10)


def test_draws_follow_the_seed_and_centre_on_the_point_forecast(fitted):
    first, again, other = (fitted.forecast(4, 20, seed).draws for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    draws = fitted.draws(4, 2000)
    assert (np.abs(draws.mean(axis=0) - fitted.paths()) < 0.15 * draws.std(axis=0)).all(axis=None)


def test_a_target_ignores_the_other_targets_and_the_order_of_columns(fit, euro, fitted):
    together = fitted.forecast(4, 20)
    for column, target in enumerate(TARGETS):
        name = fitted.plugin.describe().name
        alone = fit(name, euro[euro.columns[::-1]], [target]).forecast(4, 20)
        assert_array_equal(alone.paths[target], together.paths[target])
        assert_array_equal(alone.draws[..., 0], together.draws[..., column])


def test_forecasts_ignore_the_units_of_logged_series(fit, euro, fitted):
    rebased = euro.assign(YER=euro["YER"] / 1e6, YED=euro["YED"] * 100)
    paths = fit(fitted.plugin.describe().name, rebased, TARGETS).forecast().paths
    assert_allclose(paths * [1e6, 1, 1, 1], fitted.forecast().paths, rtol=1e-5, atol=1e-5)


def test_shocks_come_in_each_unit(fitted, euro):
    impulse = fitted.shock()
    assert list(impulse) == TARGETS
    assert (impulse.loc[1] > 0).all()
    assert (fitted.shock(Change("*", 0, "std")) == 0).all(axis=None)
    assert fitted.shock(Change("YER", 2))["YER"][1] == pytest.approx(2)
    assert fitted.shock(Change("URX", 10))["URX"][1] == pytest.approx(10 * euro["URX"].iloc[-1])
    held = fitted.shock(Change("STN", 1, "points", start=2, length=4))["STN"]
    assert_allclose(held.loc[:5], [0, 1, 1, 1, 1], atol=1e-9)
    with pytest.raises(UnsupportedError, match="no channel for jp_gdp"):
        fitted.shock(Change("jp_gdp", 20))


def test_a_response_names_its_units(fit, euro):
    fitted = fit("var", euro, ["YER", "URX"])
    response = fitted.plugin.shock(fitted.solution, Scenario("s", (Change("YER", 1, "points"),)))
    assert response.units == {"YER": "percent", "URX": "points", "YED": "percent", "STN": "points"}
    assert "--transform YER=level" in response.notes[-1]


def test_a_per_cent_is_a_share_of_the_baseline_and_not_a_log_point(fit, euro):
    fitted = fit("var", euro, ["YER"])
    impulse, response = (fitted.shock(Change("YER", *size)) for size in ((1, "std"), (20,)))
    innovations = 100 * np.log(1.2) / impulse["YER"][1]
    assert response["YER"][1] == pytest.approx(20)
    assert_allclose(response["YED"], 100 * np.expm1(innovations * impulse["YED"] / 100))
    assert_allclose(response["STN"], innovations * impulse["STN"])
    with pytest.raises(InputError, match="cannot fall by 100%"):
        fitted.shock(Change("YER", -100))


def test_a_change_in_per_cent_of_gdp_uses_the_last_share(fit, euro):
    response = fit("bvar", euro, ["GCR"]).shock(Change("GCR", 1, "percent_of_gdp"))
    assert response["GCR"][1] == pytest.approx(euro["YER"].iloc[-1] / euro["GCR"].iloc[-1])
    assert response["YER"][2] != 0


@every
@pytest.mark.parametrize(("first", "last"), [("1991Q1", "1997Q4"), ("2013Q1", "2017Q4")])
def test_short_windows_and_negative_rates_work(fit, euro, model, first, last):
    forecast = fit(model, euro.loc[first:last], DEFAULT_TARGETS).forecast(4, 20)
    assert_sound(forecast, DEFAULT_TARGETS)


@every
def test_targets_that_end_early_are_forecast_from_the_origin_with_a_note(fit, model):
    fitted = fit(model, builtin("awm2001").frame, ["YER", "YED", "WRN"])
    forecast = fitted.forecast(4, 20)
    assert_sound(forecast, ["YER", "YED", "WRN"])
    assert forecast.paths.index[0] == pd.Period("1999Q1")
    assert "WRN ends in 1998Q2, so its forecast starts from there." in fitted.estimate.notes


@every
def test_the_irish_accounts_work(fit, shared, model):
    data = pd.read_csv(shared("data/ireland/core.csv"), index_col="period")
    data.index = pd.PeriodIndex(data.index, freq="Q")
    targets = [name for name in DEFAULT_TARGETS if name in data]
    assert_sound(fit(model, data.loc[:"2018Q4"], targets).forecast(4, 20), targets)


@every
def test_one_failure_leaves_the_other_targets(fit, euro, model):
    forecast = fit(model, euro, ["M3", "YER"]).forecast(4, 5)
    assert forecast.failures == {"M3": "M3 ends in 1999Q3, more than 8 quarters before the origin"}
    assert list(forecast.paths) == ["YER"]
    assert forecast.draws.shape == (5, 4, 1)


@every
def test_constants_dummies_and_stale_series_change_nothing(fit, euro, model):
    data, time = euro[["YER", "PCR", "ITR"]], np.arange(len(euro))
    cluttered = data.assign(one=1.0, step=time > 50, quarter=time % 4, trend=time, M3=euro["M3"])
    expected = fit(model, data, ["YER"]).paths()
    assert_allclose(fit(model, cluttered.astype(float), ["YER"]).paths(), expected)


@pytest.mark.parametrize("model", UNIVARIATE)
def test_a_single_column_is_enough_for_a_univariate_model(fit, euro, model):
    data = euro.rename(columns={"YER": "sales"})
    alone = fit(model, data[["sales"]], ["sales"]).paths()
    assert_array_equal(alone, fit(model, data, ["sales"]).paths())


@pytest.mark.parametrize("model", MULTIVARIATE)
def test_a_multivariate_model_says_when_it_has_nothing_to_work_with(fit, euro, model):
    with pytest.raises(ModelError, match=r"no other series|two or more series"):
        fit(model, euro[["YER"]].assign(one=1.0), ["YER"])


@pytest.mark.parametrize("model", ["ar", "random_walk", "arima"])
def test_a_constant_or_steadily_growing_series_is_continued(fit, euro, model):
    data = euro[[]].assign(flat=5.0, steady=1.01 ** np.arange(len(euro)))
    paths = fit(model, data, ["flat", "steady"]).forecast(2).paths
    assert_allclose(paths / data.iloc[-1], [[1, 1.01], [1, 1.01**2]])


@pytest.mark.parametrize("model", ["ar", "threshold", *MULTIVARIATE])
def test_an_explosive_fit_is_reported_and_kept(fit, cumulate, rng, model):
    boom = 1.08 ** np.arange(60) + 0.05 * rng.normal(size=60)
    data = cumulate(boom=boom, a=rng.normal(size=60), b=rng.normal(size=60))
    fitted = fit(model, data, ["boom"])
    assert fitted.solution.stable is False
    assert fitted.solution.details["largest_root"] == pytest.approx(1.08, abs=0.02)
    assert "boom has an explosive root" in fitted.forecast().notes[0]
    assert (fitted.solution.notes[0].kind, fitted.solution.notes[0].subject) == ("unstable", "boom")
    assert np.diff(fitted.paths()["boom"]).min() > boom[-1]


@every
def test_a_panel_of_hundreds_of_series_works(fit, cumulate, rng, model):
    data = cumulate(**{f"x{number}": rng.normal(size=60) for number in range(400)})
    assert_sound(fit(model, data, ["x0", "x399"]).forecast(4, 5), ["x0", "x399"])


@pytest.mark.parametrize(
    ("model", "option", "value", "message"),
    [
        ("ar", "lags", -1, "whole number from 0"),
        ("ar", "lags", "two", "whole number"),
        ("ar", "lags", True, "whole number"),
        ("ar", "max_lags", 10**6, "to 24"),
        ("arima", "order", "1,1", "three whole numbers"),
        ("arima", "order", [1, 3, 0], "to 12,2,12"),
        ("arima", "seasonal_order", [0.5, 0, 0], "three whole numbers"),
        ("arima", "constant", "perhaps", "true or false"),
        ("var", "lags", 0, "from 1"),
        ("var", "variables", "YER,STM", "Did you mean 'STN'"),
        ("var", "variables", [], "a list of series"),
        ("bvar", "tightness", float("nan"), "a number from"),
        ("bvar_local", "mean_weight", 0.9, "0 to 0.5"),
        ("ucsv", "volatility_step", -1, "0 to 1"),
        ("threshold", "trim", 0.6, "0.01 to 0.45"),
        ("threshold", "delay", 1.5, "whole number"),
        ("factor", "factors", 0, "from 1"),
        ("leading_indicator", "indicators", ["LTN-XYZ"], "'LTN-XYZ', which the data do not hold"),
    ],
)
def test_a_wrong_option_is_named(fit, euro, model, option, value, message):
    with pytest.raises(InputError, match=f"'{option}'.*{message}"):
        fit(model, euro, ["YER"], **{option: value})


@every
@pytest.mark.parametrize(("last", "unit"), [("2019", "years"), ("2019-12", "months")])
def test_the_calendar_is_that_of_the_data(fit, euro, model, last, unit):
    data = euro.set_axis(pd.period_range(end=pd.Period(last), periods=len(euro)))
    assert fit(model, data, ["YER"]).forecast().paths.index[0] == pd.Period(last) + 1
    with pytest.raises(ModelError, match=f"{unit} of data and has 2"):
        fit(model, data.iloc[-2:], ["YER"])
