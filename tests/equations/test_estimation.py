import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import curve_fit
from statsmodels.stats import diagnostic, stattools

from macrorace.spec import InputError, ModelError

LINE = "exogenous X Z\nY = a + b*X + c*Z\n    coefficients a, b = 0.4 (0.05), c = -1 (t 10)\n"
INSTRUMENTED = "exogenous X Z V W\nY = a + b*X + c*Z\n    coefficients a, b, c\n"


@pytest.fixture
def data(frame, rng):
    z, v, w, e, u = rng.normal(size=(5, 200))
    x = v + w + 0.5 * e + u
    return frame(Y=1 + 0.5 * x - 0.8 * z + e, X=x, Z=z, V=v, W=w, one=np.ones(200))


@pytest.fixture
def cointegrated(frame, rng):
    x = rng.normal(size=200).cumsum()
    y = np.ones(200)
    for t in range(1, 200):
        y[t] = y[t - 1] + 0.3 * (x[t] - x[t - 1]) - 0.4 * (y[t - 1] - 1 - 2 * x[t - 1])
        y[t] += rng.normal(0, 0.3)
    return frame(Y=y, X=x)


def agrees(fit, values, errors, equation="Y", rel=1e-8):
    table = fit.parameters().query("equation == @equation")
    assert table["estimate"].to_numpy() == pytest.approx(np.asarray(values), rel=rel)
    assert table["std_error"].to_numpy() == pytest.approx(np.asarray(errors), rel=rel)


def column(fit, name):
    return fit.parameters()[name].tolist()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_ols_and_its_diagnostics_match_statsmodels(model, data):
    fit = model(LINE).fit(data)
    peer = sm.OLS(data.Y, data[["one", "X", "Z"]]).fit()
    agrees(fit, peer.params, peer.bse)
    squares = data[["one", "X", "Z"]].assign(XX=data.X**2, ZZ=data.Z**2)
    assert dict(fit.diagnostics()[["statistic", "value"]].to_numpy()) == pytest.approx(
        {
            "observations": 200,
            "adjusted_r2": peer.rsquared_adj,
            "standard_error": peer.scale**0.5,
            "durbin_watson": stattools.durbin_watson(peer.resid),
            "ljung_box": diagnostic.acorr_ljungbox(peer.resid, [4]).lb_stat.item(),
            "white": 200 * sm.OLS(peer.resid**2, squares).fit().rsquared,
            "arch": diagnostic.het_arch(peer.resid, 4)[0],
            "jarque_bera": stattools.jarque_bera(peer.resid)[0],
        }
    )


def test_a_linear_restriction_matches_statsmodels(model, data):
    fit = model(LINE + "    restrict b + 2*c = -1\n").fit(data)
    peer = sm.GLM(data.Y, data[["one", "X", "Z"]]).fit_constrained("X + 2*Z = -1")
    agrees(fit, peer.params, peer.bse)


def test_a_binding_bound_is_imposed_and_reported(model, data):
    fit = model(LINE + "    restrict 0 <= b <= 0.2, c <= 0\n").fit(data)
    peer = sm.OLS(data.Y - 0.2 * data.X, data[["one", "Z"]]).fit()
    assert column(fit, "estimate") == pytest.approx([peer.params.one, 0.2, peer.params.Z])
    assert column(fit, "std_error")[::2] == pytest.approx(list(peer.bse))
    assert column(fit, "status") == ["estimated", "at bound", "estimated"]
    assert fit.notes == ("Equation Y: b is restricted to its bound, 0.2.",)


def test_shrinkage_is_theils_mixed_estimator(model, data):
    fit = model(LINE + "    shrink slopes by 2\n").fit(data)
    x = data[["one", "X", "Z"]].to_numpy()
    variance = sm.OLS(data.Y, x).fit().scale
    prior = np.diag([0, 1 / 0.1**2, 1 / 0.2**2])
    covariance = np.linalg.inv(x.T @ x / variance + prior)
    mean = covariance @ (x.T @ data.Y / variance + prior @ [0, 0.4, -1])
    agrees(fit, mean, np.sqrt(np.diag(covariance)))


def test_held_slopes_leave_the_intercept_free(model, data):
    fit = model(LINE).fit(data, options={"coefficients": "held"})
    assert column(fit, "estimate") == pytest.approx(
        [(data.Y - 0.4 * data.X + data.Z).mean(), 0.4, -1]
    )


def test_an_intercept_is_no_slope_beside_a_kink(model, data):
    text = "exogenous X\nY = a + b*max(X, 0)\n  coefficients a = 9, b = 1\n  fix slopes"
    assert column(model(text).fit(data), "status") == ["estimated", "fixed"]


def test_given_parameters_outrank_published_ones(model, data):
    fit = model(LINE).fit(data, published=True, parameters={"b": 2})
    assert column(fit, "status") == ["estimated", "given", "published"]
    with pytest.raises(InputError, match=r"Unknown parameter 'Y\.d'"):
        model(LINE).fit(data, parameters={"Y.d": 1})


def test_too_short_a_window_fails_unless_shrunk(model, data):
    with pytest.raises(ModelError, match=r"Equation Y .* 4 quarters are too few"):
        model(LINE).fit(data[:4])
    fit = model(LINE).fit(data[:4], options={"coefficients": "shrunk"})
    assert column(fit, "estimate")[1:] == pytest.approx([0.4, -1], abs=0.05)


def test_shrinking_is_not_offered_without_published_errors(model, data):
    plain = model("exogenous X\nY = a + b*X\n  coefficients a, b = 0.4")
    assert plain.describe().options["coefficients"].choices == ("estimated", "held")
    with pytest.raises(ModelError, match="coefficients=held"):
        plain.fit(data[:4])


def test_dummies_that_do_not_vary_in_the_sample_drop_out(model, data):
    fit = model("""
        Y = a + b*dummy(1975Q1) + c*step(1979Q1) + e*dummy(1980Q3)
            coefficients a, b = 5, c, e
            sample 1980Q2:1989Q4
    """).fit(data)
    level = data.Y["1980Q2":"1989Q4"].drop("1980Q3").mean()
    assert column(fit, "estimate") == pytest.approx([level, 0, 0, data.Y["1980Q3"] - level])
    assert column(fit, "status") == ["estimated", "dropped", "dropped", "estimated"]
    assert fit.notes == ("Equation Y: c dropped, for lack of variation in the sample.",)


def test_collinear_terms_are_named(model, data):
    with pytest.raises(ModelError, match="do not identify b, c"):
        model(LINE).fit(data.assign(Z=2 * data.X))


def test_a_term_in_braces_is_simulated_but_not_estimated(model, data):
    fit = model("exogenous Z\nY = a + {b*Z}\n  coefficients a, b = 2").fit(data)
    assert column(fit, "estimate") == pytest.approx([data.Y.mean(), 2])
    assert np.allclose(fit.add_factors().Y, data.Y - data.Y.mean() - 2 * data.Z)


def test_a_term_drops_out_with_its_series_and_comes_back(model, data):
    optional = model("""
        if has(Z)
        exogenous Z
        define z = Z
        else
        define z = 0
        note No Z.
        end
        Y = a + c*z
            coefficients a, c
    """)
    assert column(optional.fit(data), "status") == ["estimated", "estimated"]
    without = optional.fit(data.assign(Z=data.Z[:-1]))
    assert (column(without, "status"), without.notes) == (["estimated", "dropped"], ("No Z.",))


def test_two_step_error_correction_uses_the_long_run_residual(model, cointegrated):
    fit = model("""
        exogenous X
        d(Y) = b*d(X) + speed*gap(-1)
            coefficients b, speed
        longrun gap: Y = a + b*X
            coefficients a, b
    """).fit(cointegrated)
    first = sm.OLS(cointegrated.Y, sm.add_constant(cointegrated.X)).fit()
    terms = pd.concat([cointegrated.X.diff(), first.resid.shift()], axis=1)
    second = sm.OLS(cointegrated.Y.diff(), terms, missing="drop").fit()
    agrees(fit, first.params, first.bse, "gap")
    agrees(fit, second.params, second.bse)


def test_one_step_error_correction_matches_scipy(model, cointegrated):
    text = "exogenous X\nd(Y) = b*d(X) + s*(Y - a - c*X)(-1)\n  coefficients b, s, a, c"
    y, x = cointegrated.to_numpy().T
    values, covariance = curve_fit(
        lambda _, b, s, a, c: b * np.diff(x) + s * (y - a - c * x)[:-1],
        x[1:],
        np.diff(y),
        [0.3, -0.4, 1, 2],
    )
    agrees(model(text).fit(cointegrated), values, np.sqrt(np.diag(covariance)), rel=1e-5)
    bounded = model(text + "\n  restrict c <= 1.9").fit(cointegrated)
    assert (bounded.coefficients["Y.c"], column(bounded, "status")[3]) == (1.9, "at bound")


def test_fully_modified_ols_matches_arch(model, cointegrated):
    from arch.unitroot.cointegration import FullyModifiedOLS

    text = "exogenous X\nY = b*X + a + c*trend(1979Q4)\n  coefficients b, a, c\n  method fmols"
    peer = FullyModifiedOLS(cointegrated.Y, cointegrated[["X"]], trend="ct").fit()
    agrees(model(text).fit(cointegrated), peer.params, peer.std_errors, rel=1e-7)


def test_instrumental_variables_match_linearmodels(model, data):
    from linearmodels.iv import IV2SLS

    peer = IV2SLS(data.Y, data[["one", "Z"]], data.X, data[["V", "W"]])
    result, order = peer.fit(cov_type="unadjusted", debiased=True), ["one", "X", "Z"]
    fit = model(INSTRUMENTED + "    instruments Z, V, W").fit(data)
    agrees(fit, result.params[order], result.std_errors[order])
    with pytest.raises(ModelError, match="2 independent instruments for 3 coefficients"):
        model(INSTRUMENTED + "    instruments V, 2*V").fit(data)


def test_gmm_and_hansens_j_match_linearmodels(model, data):
    from linearmodels.iv import IVGMM

    kernel = {"kernel": "qs", "bandwidth": 5}
    peer = IVGMM(
        data.Y, data[["one", "Z"]], data.X, data[["V", "W"]], weight_type="kernel", **kernel
    )
    result, order = peer.fit(cov_type="kernel", **kernel), ["one", "X", "Z"]
    fit = model(INSTRUMENTED + "    method gmm bandwidth 5\n    instruments Z, V, W").fit(data)
    assert column(fit, "estimate") == pytest.approx(list(result.params[order]))
    # linearmodels measures the moments' variance again at the second step; we keep the first's.
    assert column(fit, "std_error") == pytest.approx(list(result.std_errors[order]), rel=0.02)
    hansen = fit.diagnostics().set_index("statistic").loc["hansen_j"]
    assert (hansen.value, hansen.p_value) == pytest.approx((result.j_stat.stat, result.j_stat.pval))


def test_the_models_static_forecasts_serve_as_instruments(model, frame, rng):
    from linearmodels.iv import IV2SLS

    g, e = rng.normal(size=(2, 200))
    c = (1 + 0.5 * g + e) / 0.5
    data = frame(C=c, G=g, Y=c + g, one=np.ones(200))
    fit = model("""
        exogenous G
        C = a + b*Y
            coefficients a, b
            instruments model
        identity Y = C + G
    """).fit(data)
    # The static forecast of Y is linear in G, so it is the same instrument as G.
    peer = IV2SLS(data.C, data.one, data.Y, data.G).fit(cov_type="unadjusted", debiased=True)
    agrees(fit, peer.params, peer.std_errors, "C")


@pytest.mark.parametrize("instruments", ["", "    instruments Z, V, W"])
def test_a_system_matches_linearmodels(model, data, instruments):
    from linearmodels.system import IV3SLS, SUR

    data = data.assign(Q=data.Y.shift(1).fillna(0) + 0.5 * data.X + 0.3 * data.Y)
    text = "exogenous Y Q X Z V W\nidentity S = both.b*X\nsystem both\n    equation Y = a + b*X\n"
    text += "    equation Q = c + b*X\n    coefficients a, b, c\n" + instruments
    if instruments:
        parts = {"exog": data[["one"]], "endog": data[["X"]], "instruments": data[["Z", "V", "W"]]}
        peer = IV3SLS({name: {"dependent": data[name], **parts} for name in "YQ"})
    else:
        peer = SUR({name: {"dependent": data[name], "exog": data[["one", "X"]]} for name in "YQ"})
    peer.add_constraints(pd.DataFrame([[0, 1, 0, -1]], columns=peer.param_names))
    result = peer.fit(method="gls", cov_type="unadjusted")
    fit = model(text).fit(data)
    agrees(fit, result.params[:3], result.std_errors[:3], "both", rel=1e-6)
    assert np.allclose(fit.history.S, result.params.iloc[1] * data.X)


@pytest.mark.parametrize(("late", "first"), [("", "1980Q1"), (" + 0.01*Y", "1990Q1")])
def test_a_late_series_cuts_the_instruments_only_inside_a_feedback(model, data, late, first):
    text = "exogenous V X\nY = a + 0.1*V + b*Z\n  coefficients a, b\n  instruments model\n"
    text += f"Z = X{late}"
    fit = model(text).fit(data.assign(X=data.X["1990Q1":]))
    assert column(fit, "sample")[0] == f"{first}:2029Q4"
