"""Nothing in a file is accepted and then ignored. Expected numbers are Dynare 5.3's."""

import shutil
from pathlib import Path

import pytest
from scipy import stats

import macrorace
from macrorace.language import open_model
from macrorace.language.dynare import table
from macrorace.language.dynare.priors import dynare_prior, quantile_bounds
from macrorace.language.treatment import Treatment
from macrorace.spec import InputError

CASES = Path(__file__).parent / "cases"


def read(path):
    return open_model(path).model({})


@pytest.mark.parametrize(
    ("after", "message"),
    [
        ("stoch_simul(ordre=1);", "Unknown option of stoch_simul 'ordre'. Did you mean 'order'"),
        ("stoch_simul; stoch_simul(wobble);", "Unknown option of stoch_simul 'wobble'"),
        ("steady(periods=3);", "Unknown option of steady 'periods'"),
        ("initval(steady); x = 0; end;", "Unknown option of initval 'steady'"),
        ("check\nrho = 0.9;", "Expected ';' after check, but found 'rho'"),
        ("stoch_simul x\nrho = 0.9;", "Expected ';' after stoch_simul, but found '='"),
        ("endval(learnt_in=3); e = 1; end;", "The option learnt_in is not supported"),
        ("shocks(surprise); end;", "The option surprise is not supported"),
        ("simul(periods=3, homotopy_max_completion_share=0.5);", "homotopy_max_completion_share"),
        ("options_.wobble = 1;\nstoch_simul;", "Unknown field of options_ 'wobble'"),
        ("options_.ACES_solver = true;\nstoch_simul;", "The option ACES_solver is not supported"),
        ("rho.prior(shape=beta, mean=0.5, stdev=0.1);", "'rho.prior' is not supported"),
        ("bvar_irf(3, 'Cholesky');", "'bvar_irf' is not supported before the model is solved"),
        ("steady(homotopy_mode=1);", "homotopy_mode needs a homotopy_setup block"),
    ],
)
def test_what_the_table_lacks_or_refuses_is_refused_by_name(decay, after, message):
    with pytest.raises(InputError, match=f"test.mod, line \\d+: .*{message}"):
        read(decay(after=after))


@pytest.mark.parametrize(
    ("after", "note"),
    [
        ("stoch_simul(qz_criterium=1.1);", "Line 9: qz_criterium is not followed"),
        ("options_.qz_criterium = 1.1;\nstoch_simul;", "qz_criterium is not followed"),
        ("stoch_simul;\nosr;\nidentification;", "osr (line 10) and identification (line 11)"),
        ("estimated_params; rho, normal_pdf, 0, 1, -1, 1; end;", "normal prior do not bound it"),
        ("homotopy_setup; rho, 0.9; end; steady;", "homotopy_setup has no effect"),
        ("shocks; var e; periods 1; values 1; end; stoch_simul;", "paths are not used"),
        (
            "varobs x; estimation(conditional_likelihood);",
            "cannot be estimated: test.mod, line 9: The option conditional_likelihood",
        ),
    ],
)
def test_what_is_not_followed_is_noted(decay, after, note):
    assert note in " ".join(read(decay(after=after)).notes)


def test_harmless_options_and_neutral_values_pass_in_silence(decay):
    after = """
        options_.simul.maxit = 5; options_.TeX = 1;
        options_.linear_approximation = 1; options_.linear_approximation = 0;
        model_options(block); resid(1); model_info('static'); steady(maxit=9); check;
        stoch_simul(order=1, nograph, qz_criterium=1.000001, dr=cycle_reduction);
    """
    assert read(decay(after=after)).notes == ()


def test_a_matlab_function_without_a_semicolon_swallows_nothing(rho):
    assert rho("rho = 0.5;\nwrite_latex_parameter_table\nrho = 0.9;") == 0.9


def test_the_options_on_a_files_first_line(write):
    write("rho = @{half};", "parts/value.inc")
    model = 'var x; varexo e; parameters rho;\n@#include "value.inc"\nmodel; x = rho*e; end;'
    path = write(f"\n\n// --+ options: nostrict, -Dhalf=1/2 -Iparts json=compute +--\n{model}")
    assert read(path).parameters["rho"].value == 0.5
    for option, message in (("exclude_eqs=[a]", "is not supported"), ("wobble", "Unknown option")):
        with pytest.raises(InputError, match=f"line 1: .*{message}"):
            read(write(f"// --+ options: {option} +--\n{model}"))


def test_the_table_is_whole():
    assert set(table.COMMANDS) >= table.BLOCKS | table.SOLVING | table.FUNCTIONS | table.WITH_NAMES
    assert set(table.OPTIONS) <= set(table.COMMANDS)
    for options in table.OPTIONS.values():
        for name, entry in options.items():
            assert entry.reason or entry.treatment is not Treatment.NOTED, name


HOMOTOPY = """
var y; varexo e; parameters rho mu;
rho = 0.5; mu = 1;
model; log(y) = (1-rho)*log(mu) + rho*log(y(-1)) + e; end;
initval; y = 1; end;
homotopy_setup; {rows} end;
steady(homotopy_mode={mode}, homotopy_steps=4);
shocks; var e; stderr 0.1; end;
stoch_simul(order=1);
"""


@pytest.mark.parametrize(
    ("rows", "mode"),
    [("mu, 1, 3;", 1), ("mu, 3; rho, 0.1, 0.5;", 2), ("e, log(3)/2;", 3)],
)
def test_a_homotopy_leaves_values_at_its_end(write, rows, mode):
    responses = macrorace.shock(write(HOMOTOPY.format(rows=rows, mode=mode)), quarters=3)
    assert responses["response"].tolist() == pytest.approx([0.3, 0.15, 0.075])


def test_a_homotopy_stays_on_its_branch(write):
    """From y = 1 the search would end at the root a - 2, but the walk follows a + 1."""
    text = """
        var y; varexo e; parameters a; a = 0;
        model; (y - a - 1)*(y - a + 2) = e; end;
        initval; y = 1; end;
        homotopy_setup; a, 10; end;
        steady(homotopy_mode=1, homotopy_steps=20);
    """
    assert macrorace.analyse(write(text), "steady_state")["value"].item() == pytest.approx(11)


def last_level(path):
    responses = macrorace.shock(path, scenario="deterministic")["response"]
    return responses.iloc[-1] + macrorace.analyse(path, "steady_state")["value"].item()


def test_endval_steady_finds_the_last_steady_state(write):
    text = """
        var p; varexo d;
        model; p = 0.5*p(+1) + d; end;
        initval; d = 1; p = 2; end;
        endval; d = 2; end;
        perfect_foresight_setup(periods=3, endval_steady);
        perfect_foresight_solver;
    """
    assert last_level(write(text)) == pytest.approx(4)


def test_the_algorithms_that_lmmcp_stands_for_bound_a_path(write):
    text = """
        var r; varexo d;
        model; [mcp='r > 0'] r = d; end;
        initval; d = 1; r = 1; end;
        shocks; var d; periods 2; values -1; end;
        simul(periods=2, stack_solve_algo=7, solve_algo=10);
    """
    assert last_level(write(text)) == pytest.approx(0, abs=1e-8)


def test_mshocks_overwrites_no_variance(decay):
    assert read(decay(after="mshocks(overwrite); end;")).parameters["e"].value == 1


def test_saved_values_outrank_an_old_file(rho, write):
    write("rho 0.1\n", "kept.txt")
    lines = "rho = 0.5; save_params_and_steady_state('kept.txt');\n"
    assert rho(lines + "rho = 0.9; load_params_and_steady_state('kept.txt');") == 0.5


@pytest.mark.parametrize(
    ("rows", "option", "mode"),
    [
        ("rho, 0.5, normal_pdf, 0.5, 0.1;", ", prior_trunc=0.01", [0.7326]),
        ("rho, normal_pdf, 0.5, 0.01; stderr e, gamma_pdf, 0.1, 0.005;", "", [0.5636, 0.1351]),
    ],
)
def test_prior_trunc_bounds_the_mode(decay, tmp_path, rows, option, mode):
    (tmp_path / "sample.csv").write_text((CASES / "persistent.csv").read_text().replace("y", "x"))
    after = f"varobs x; estimated_params; {rows} end; estimation(datafile=sample{option});"
    found = macrorace.estimate(decay(after=after), paper=True)["estimate"]
    assert found.tolist() == pytest.approx(mode, abs=1e-4)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (("beta_pdf", 2, 0.5, 1, 5), stats.beta(2.75, 8.25, 1, 4)),
        (("gamma_pdf", 3, 1, 1), stats.gamma(4, 1, 0.5)),
        (("uniform_pdf", float("nan"), float("nan"), 2, 6), stats.uniform(2, 4)),
        (("weibull_pdf", 2, 2), stats.expon(0, 2)),
        (("inv_gamma2_pdf", 1, 1), stats.invgamma(3, 0, 2)),
        (("inv_gamma_pdf", 1, float("inf")), stats.invweibull(2, 0, 0.5641895835477563)),
    ],
)
def test_the_quantiles_of_priors(prior, law):
    assert quantile_bounds(dynare_prior(*prior)[0], 0.01) == pytest.approx(law.ppf([0.01, 0.99]))


@pytest.mark.parametrize(
    ("link", "row", "kernel"),
    [
        ("var e, u = 0.1;", "corr e, u, normal_pdf, 0, 0.2;", -123.4575),
        ("corr e, u = 0.4;", "", -121.7818),
    ],
)
def test_a_covariance_beside_an_estimated_deviation(write, tmp_path, link, row, kernel):
    shutil.copy(CASES / "two_shocks.csv", tmp_path)
    text = f"""
        var y z; varexo e u;
        model(linear); y = 0.9*y(-1) + e + u; z = 0.5*z(-1) + u; end;
        shocks; var e; stderr 1; {link} end;
        estimated_params; stderr u, gamma_pdf, 1, 0.3; {row} end;
        varobs y;
        estimation(datafile=two_shocks, mode_compute=0);
    """
    found = macrorace.estimate(write(text), paper=True, diagnostics=True).set_index("statistic")
    assert found["value"]["log_posterior_kernel"] == pytest.approx(kernel, abs=1e-4)
