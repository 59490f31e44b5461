"""What a Dynare user does after solving, against Dynare 5.3's results in workflow/."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import macrorace
from macrorace.spec import InputError, ModelError

FOLDER = Path(__file__).with_name("workflow")
CALIBRATED, ESTIMATED = FOLDER / "calibrated.mod", FOLDER / "estimated.mod"
DYNARE = json.loads((FOLDER / "reference.json").read_text())
FIRST, FITTED = DYNARE["first"], DYNARE["estimated"]
# The two searches end this near to each other.
AT_THE_MODE = 2e-4


def near(expected, tolerance=1e-8):
    return pytest.approx(np.array(expected, dtype=float), abs=tolerance, nan_ok=True)


def by_variable(table, column):
    return {name: rows[column].to_numpy() for name, rows in table.groupby("variable")}


def test_moments_with_a_unit_root():
    table = macrorace.analyse(CALIBRATED, "moments")
    lags = [f"autocorrelation_{lag}" for lag in range(1, 8)]
    assert list(table) == ["variable", "mean", "std", "variance", *lags]
    assert table["mean"].to_numpy() == near(FIRST["mean"])
    assert table["variance"].to_numpy() == near(np.diag(FIRST["var"]))
    assert table[lags].to_numpy() == near(np.diagonal(FIRST["autocorr"], axis1=1, axis2=2).T)
    assert [note.subject for note in table.attrs["notes"] if note.kind == "unit root"] == ["p"]


def test_correlations_and_variance_shares():
    spread = np.sqrt(np.diag(FIRST["var"]))
    table = macrorace.analyse(CALIBRATED, "correlations").set_index("variable")
    assert table.to_numpy() == near(FIRST["var"] / np.outer(spread, spread))
    shares = macrorace.analyse(CALIBRATED, "variance_shares")[["e", "u", "v"]].to_numpy()
    assert 100 * shares == near(FIRST["variance_decomposition"], 1e-5)


def test_a_later_command_in_a_loop_has_its_own_values_and_filter():
    theirs, options = DYNARE["filtered"], {"command": 3}
    table = macrorace.analyse(CALIBRATED, "moments", options=options)
    shown = table.set_index("variable").loc[["c", "y", "p"]]
    assert shown["variance"].to_numpy() == pytest.approx(np.diag(theirs["var"]), rel=1e-6)
    assert shown["autocorrelation_2"].to_numpy() == near(np.diag(theirs["autocorr"][1]), 1e-6)
    assert list(table.attrs["view"].table["variable"]) == ["y", "c", "p"]
    shares = macrorace.analyse(CALIBRATED, "variance_shares", options=options)
    shares = shares.set_index("variable").loc[["c", "y", "p"], ["e", "u", "v"]].to_numpy()
    assert 100 * shares == near(theirs["variance_decomposition"], 1e-4)
    with pytest.raises(InputError, match="no solving command 5: it runs 4"):
        macrorace.shock(CALIBRATED, options={"command": 5})


def test_a_band_pass_filter():
    """Dynare sums over a grid that cuts the band's edges, here of 40,000 points."""
    table = macrorace.analyse(CALIBRATED, "moments", options={"command": 4}).set_index("variable")
    expected = np.diag(DYNARE["band"]["var"])
    assert table["variance"][["c", "y"]].to_numpy() == pytest.approx(expected, rel=2e-3)


def test_the_one_sided_filter_is_the_last_point_of_the_two_sided_one(decay):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    # The cycle's response to an impulse, far from the start of the sample.
    path = np.r_[np.zeros(150), 0.5 ** np.arange(150)]
    cycle = [hpfilter(path[:end], 100)[0][-1] for end in range(151, 230)]
    file = decay(after="stoch_simul(order=1, one_sided_hp_filter=100, periods=500);")
    assert macrorace.analyse(file, "moments")["variance"][0] == pytest.approx(
        np.sum(np.square(cycle))
    )


def test_people_get_the_files_horizons_and_programs_the_usual_rows(cli):
    table = macrorace.analyse(CALIBRATED, "variance_decomposition")
    assert list(table["steps"].unique()) == [1, 5, 11, 101]
    view = table.attrs["view"].table
    expected = np.swapaxes(FIRST["conditional_variance_decomposition"], 0, 1).reshape(-1, 3)
    assert view[["e", "u", "v"]].to_numpy() == near(expected, 1e-7)
    chosen = macrorace.analyse(CALIBRATED, "variance_decomposition", options={"steps": [4, 8]})
    assert chosen[["e", "u", "v"]].to_numpy() == near(expected, 1e-7)

    responses = macrorace.shock(CALIBRATED)
    assert len(responses) == 3 * 6 * 20
    view = responses.attrs["view"].table
    assert list(view["scenario"].unique()) == ["e", "v"]
    assert by_variable(view[view["scenario"] == "e"], "response")["k"] == near(FIRST["irfs"]["k_e"])
    assert "q30" in cli("shock", str(CALIBRATED)).output


def test_a_forecast_from_histval():
    table = macrorace.forecast(CALIBRATED, paper=True, draws=4000)
    assert list(table["period"].unique()) == list("123456")
    for name, path in by_variable(table, "forecast").items():
        assert path == near(FIRST["forecast"]["Mean"][name], 1e-7)
    reach = np.subtract(FIRST["forecast"]["HPDsup"]["y"], FIRST["forecast"]["Mean"]["y"])
    ours = by_variable(table.assign(reach=table["q95"] - table["forecast"]), "reach")
    assert ours["y"] == pytest.approx(reach, rel=0.06)


@pytest.mark.parametrize(("file", "results"), [(CALIBRATED, FIRST), (ESTIMATED, FITTED)])
def test_a_conditional_forecast_and_its_controlled_shocks(file, results):
    """Dynare averages 10,000 draws, so its figures have a standard error of 1% of the spread."""
    table = macrorace.analyse(file, "conditional_forecast", paper=True)
    theirs = results["conditional_forecast"]
    for part, first in ((theirs["cond"], 1), (theirs["controlled_exo_variables"], 0)):
        for name, mean in part["Mean"].items():
            rows = table[table["variable"] == name][: len(mean) - first]
            band = np.array(part["ci"][name])[:, first:]
            spread = (band[1] - band[0]) / 3.29 + 1e-6
            assert (abs(rows["conditional"] - mean[first:]) <= 0.04 * spread).all(), name
            assert (abs(rows[["p05", "p95"]].to_numpy().T - band) <= 0.09 * spread).all(), name


def test_a_shock_that_cannot_hold_its_variable_is_refused(write):
    text = CALIBRATED.read_text().replace("controlled_varexo=(e, v)", "controlled_varexo=(u, v)")
    with pytest.raises(ModelError, match="cannot hold y, m"):
        macrorace.analyse(write(text), "conditional_forecast")


def test_a_simulation_has_the_models_moments(decay):
    file = decay(after="stoch_simul(order=1, periods=20000);")
    table = macrorace.analyse(file, "simulation")
    assert len(table) == 20_000
    assert table["x"].var() == pytest.approx(4 / 3, rel=0.04)
    assert (table["x"] - 0.5 * table["x"].shift(fill_value=0)).to_numpy() == near(table["e"])


def test_paper_has_the_estimates_in_every_command():
    estimates = macrorace.estimate(ESTIMATED, paper=True).set_index("parameter")["estimate"]
    mode = FITTED["posterior_mode"]["parameters"] | FITTED["posterior_mode"]["shocks_std"]
    assert estimates.to_dict() == pytest.approx(mode, abs=AT_THE_MODE)
    responses = macrorace.shock(ESTIMATED, paper=True, scenario="demand", quarters=4)
    assert by_variable(responses, "response")["pi"] == near(
        FITTED["irfs"]["pi_demand"], AT_THE_MODE
    )
    assert (responses["lower"] <= responses["response"]).all()
    variances = macrorace.analyse(ESTIMATED, "moments", paper=True)["variance"].to_numpy()
    assert variances == pytest.approx(np.diag(FITTED["var"]), rel=5 * AT_THE_MODE)

    calibrated = macrorace.shock(ESTIMATED, scenario="demand", targets="gap", quarters=2)
    assert calibrated["response"].tolist() == pytest.approx([1, 0.5])
    assert "calibration" in [note.kind for note in calibrated.attrs["notes"]]


def test_the_smoother_and_the_decomposition_by_groups():
    smoothed = macrorace.analyse(ESTIMATED, "smoothed", paper=True)
    for name, path in (FITTED["SmoothedVariables"] | FITTED["SmoothedShocks"]).items():
        assert smoothed[name].to_numpy() == near(path, 5 * AT_THE_MODE), name
    table = macrorace.analyse(ESTIMATED, "historical_decomposition", paper=True)
    theirs = np.array(FITTED["shock_decomposition"])[0]
    output = table[table["variable"] == "y"]
    assert near(theirs[:3], 5 * AT_THE_MODE) == output[["demand", "supply", "noise"]].to_numpy().T
    view = table.attrs["view"].table
    assert list(view) == ["period", "variable", "Demand side", "others", "initial", "total"]
    assert view["Demand side"].to_numpy() == near(theirs[0] + theirs[2], 5 * AT_THE_MODE)


def test_a_forecast_from_the_files_undated_data(tmp_path):
    table = macrorace.forecast(ESTIMATED, paper=True)
    assert table["period"].tolist() == ["43", "44", "45", "46"] * 2
    for name, path in by_variable(table, "forecast").items():
        assert path == near(FITTED["forecast"]["Mean"][name], 10 * AT_THE_MODE)
    assert [axes.get_title(loc="left") for axes in macrorace.plot_forecast(table).axes] == [
        "y",
        "gap",
    ]


def test_an_undated_forecast_may_be_negative(decay, write):
    write("x\n" + "1\n" * 9 + "-4", "sample.csv")
    file = decay(after="varobs x; calib_smoother(datafile=sample);")
    table = macrorace.forecast(file, paper=True, horizon=2)
    assert table["forecast"].tolist() == table["scored"].tolist() == pytest.approx([-2, -1])


SMOOTHER = """
var y x; varexo e u;
model(linear); x = 0.9*x(-1) + e; y = x + u; end;
shocks; var e; stderr 0.2; var u; stderr 2; end;
varobs y;
{}
calib_smoother(datafile='observed.csv');
"""


@pytest.mark.parametrize("before", ["", "stoch_simul(order=1, irf=0);"])
def test_calib_smoother_keeps_the_calibration(write, tmp_path, before):
    y = pd.read_csv(shutil.copy(FOLDER / "observed.csv", tmp_path))["y"].to_numpy()
    lags = np.abs(np.subtract.outer(np.arange(len(y)), np.arange(len(y))))
    signal = 0.04 / 0.19 * 0.9**lags
    gain = signal @ np.linalg.inv(signal + 4 * np.eye(len(y)))
    file = write(SMOOTHER.format(before))
    assert macrorace.analyse(file, "smoothed", paper=True)["x"].to_numpy() == near(gain @ y)
    bands = macrorace.analyse(file, "smoothed_bands", paper=True).query("variable == 'x'")
    spread = np.sqrt(np.diag(signal - gain @ signal))
    assert ((bands["p95"] - bands["p05"]) / spread).mean() == pytest.approx(3.29, rel=0.05)


def test_a_method_that_is_given_comes_before_the_files(write, tmp_path):
    shutil.copy(FOLDER / "observed.csv", tmp_path)
    file = write(ESTIMATED.read_text().replace("mh_replic=0", "mh_replic=0, mode_compute=0"))

    def persistence(**choices):
        table = macrorace.analyse(file, "moments", **choices).set_index("variable")
        return table["autocorrelation_1"]["gap"]

    assert persistence(paper=True) == pytest.approx(0.6)
    mode = pytest.approx(FITTED["posterior_mode"]["parameters"]["rho"], abs=AT_THE_MODE)
    assert persistence(paper=True, options={"method": "mode"}) == mode
    assert persistence(options={"method": "mode"}) == mode


def test_an_estimate_never_replaces_a_value_that_is_set_later(write, tmp_path):
    shutil.copy(FOLDER / "observed.csv", tmp_path)
    file = write(ESTIMATED.read_text() + "rho = 0.1;\nstoch_simul(order=1);")
    options = {"command": 3}
    table = macrorace.shock(file, scenario="demand", targets="gap", quarters=2, options=options)
    assert table["response"].tolist() == pytest.approx([1, 0.1])
    with pytest.raises(InputError, match="sets rho between"):
        macrorace.shock(file, paper=True, options=options)


EXACT = """
var y z x w; varexo e u v; parameters rho g; rho = {rho}; g = 0.3;
model(linear);
x = rho*x(-1) + e; w = 0.4*w(-2) + v; y = 3 + 2*x + w; z = -1 + 0.5*z(-1) + x + u;
end;
steady_state_model; x = 0; w = 0; y = 3; z = -2; end;
shocks; var e = 1; var u = 2; var v = 0.5; {error} end;
{priors}
varobs y z;
{trend}
estimation(datafile=data, mh_replic=0, mode_compute=0, {options});
"""


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    start=st.sampled_from(["lik_init=1", "lik_init=2", "diffuse_filter"]),
    trend=st.booleans(),
    prefilter=st.integers(0, 1),
    presample=st.sampled_from([0, 3]),
    first=st.sampled_from([1, 4]),
    error=st.booleans(),
    priors=st.booleans(),
)
def test_an_exact_observation_is_smoothed_to_its_data_and_decomposed(
    tmp_path_factory, start, trend, prefilter, presample, first, error, priors
):
    folder = tmp_path_factory.mktemp("exact")
    data = pd.DataFrame(np.random.default_rng(0).normal(5, 2, (20, 2)), columns=["y", "z"])
    data.loc[7, "z"] = np.nan
    data.to_csv(folder / "data.csv", index=False, na_rep="NaN")
    text = EXACT.format(
        rho=1 if start == "diffuse_filter" else 0.8,
        error="var z = 0.3;" * error,
        priors="estimated_params; g, normal_pdf, 0.2, 0.1; end;" * priors,
        trend="observation_trends; y (g); end;" * trend,
        options=f"{start}, prefilter={prefilter}, presample={presample}, first_obs={first}",
    )
    (folder / "exact.mod").write_text(text)
    smoothed = macrorace.analyse(folder / "exact.mod", "smoothed", paper=True)
    parts = macrorace.analyse(folder / "exact.mod", "historical_decomposition", paper=True)
    for name in ["y"] if error else ["y", "z"]:
        observed = data[name].to_numpy()[first - 1 :]
        known = np.isfinite(observed)
        assert smoothed[name][known].to_numpy() == near(observed[known])
        total = parts[parts["variable"] == name][["e", "u", "v", "initial"]].sum(axis=1)
        assert total[known].to_numpy() == near(observed[known])


LIKELIHOOD = """
var y x; varexo e u; parameters rho se su;
model(linear); x = rho*x(-1) + se*e; y = x + su*u; end;
shocks; var e = 1; var u = 1; end;
estimated_params; rho, 0.5, 0.1, {top}; se, {start}, 0.001, 5; su, {start}, 0.001, 5; end;
varobs y;
estimation(datafile=noisy, mh_replic=0);
"""


def noisy_fit(write, tmp_path, **fields):
    from scipy.signal import lfilter
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    rng = np.random.default_rng(5)
    y = lfilter([1], [1, -0.95], rng.normal(0, 1.5, 60)) + rng.normal(0, 1.5, 60)
    pd.DataFrame({"y": y}).to_csv(tmp_path / "noisy.csv", index=False)
    peer = SARIMAX(y, order=(1, 0, 0), measurement_error=True).fit([0.9, 2, 2], disp=False)
    table = macrorace.estimate(write(LIKELIHOOD.format(**fields)), paper=True)
    return table, [peer.params[0], *np.sqrt(peer.params[:0:-1])]


@pytest.mark.parametrize("start", [0.01, 0.1])
def test_maximum_likelihood_is_found_from_a_poor_start(write, tmp_path, start):
    table, expected = noisy_fit(write, tmp_path, start=start, top=0.99)
    assert table["estimate"].to_numpy() == near(expected, 2e-3)
    assert "bound" not in [note.kind for note in table.attrs["notes"]]


def test_a_parameter_that_ends_on_a_bound_is_named(write, tmp_path):
    table, _ = noisy_fit(write, tmp_path, start=1, top=0.6)
    named = [note.subject for note in table.attrs["notes"] if note.kind == "bound"]
    assert "rho" in named
    assert table["estimate"][0] == pytest.approx(0.6, abs=1e-4)
    assert list(table["parameter"][table["std_error"].isna()]) == named
