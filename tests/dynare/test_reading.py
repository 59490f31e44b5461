import math
import pickle

import numpy as np
import pytest
from scipy.io import savemat

import macrorace
from macrorace.language import dependencies, model_name, open_model
from macrorace.spec import InputError
from macrorace.statespace import LinearModel


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1/4", 0.25),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("length(1:2:9)", 5),
        ("sum([i^2 for i in 1:4 when mod(i, 2) == 0])", 20),
        ("length([1, 2] * [3, 4, 5])", 6),
        ("sum(([1, 2, 3] - [2]) | [3, 7])", 11),
        ("sum([1, 2, 3] & [2, 3, 4])", 5),
        ('(real) ("1" + "23"[2])', 13),
        ("[5, 6, 7][2:3][1]", 6),
        ('(real) ("b" in ["a", "b"] && !defined(absent))', 1),
        ("(real) (true || absent)", 1),
        ("twice(3) + round(2.5)", 9),
    ],
)
def test_macro_expressions(rho, expression, value):
    assert rho(f"@#define twice(x) = 2*x // a comment\nrho = @{{{expression}}};") == value


def test_a_users_macro_value_outranks_the_files(rho):
    lines = (
        '@#define kind = "a"\n@#define n = 1\n@#define n = n + 1\n@#if kind == "a"\nrho = @{n};\n'
    )
    lines += '@#elseif kind == "b"\nrho = -@{n};\n@#else\nrho = @{length(kind)};\n@#endif'
    assert rho(lines) == 2
    assert rho(lines, **{"define.kind": "b", "define.n": 4}) == -5
    assert rho(lines, **{"define.kind": ["x", "y", "z"]}) == 3


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("q = 2^3^2;", 64),
        ("v = [1 -2, 3 - 1]; q = sum(v) + 10*numel(v);", 31),
        ("m = [1 2\n 3 4]; v = m'*[1; 1]; q = v(end) + m(2, 1)*m(3);", 12),
        ("m = [2 0; 0 4]; v = m\\[2; 2]; q = v(2) + det(m^-1);", 0.625),
        ("v = 1:5; v(v > 3) = 0; v(7) = 1; q = mean(v);", 1),
        ("s.a.b = 2; s.c = {'x', 3}; q = s.a.b*s.c{2};", 6),
        ("q = 0;\nwhile true\n q = q + 1;\n if q < 3, continue, end\n break\nend", 3),
        ("switch 'b'\n case 'a'\n q = 1;\n case {'b', 'c'}\n q = 2;\n otherwise\n q = 3;\nend", 2),
        ("f = @(z) z.^2 - 2; q = fzero(f, 1);", math.sqrt(2)),
        ("z = fsolve(@(z) [z(1)*z(2) - 6; z(1) - z(2) - 1], [2.5; 1.5]); q = z(1);", 3),
        ("r = roots([1 0 0 -8]); q = r(r == real(r));", 2),
        ("q = 1 + ... and more\n 2; % q = 7\ndisp('50% done'); close all", 3),
        ("for i = 1:2, eval(['q' num2str(i) ' = i;']); end, q = q1 + q2;", 3),
        ("rho = 2;\nq = M_.params(strmatch('rho', M_.param_names, 'exact')) + rho;", 4),
        ('rho = 2;\nq = M_.params(M_.param_names == "rho") + sum({"a", "b"} ~= "c");', 4),
        ("q = varlist_indices('x', M_.endo_names);", 1),
        ("verbatim;\nshocks = norminv(0.975);\nq = shocks;\nend;", 1.959963984540054),
    ],
)
def test_plain_matlab(rho, lines, value):
    assert rho(f"{lines}\nrho = q;") == pytest.approx(value)


def test_matlab_decides_which_of_dynares_statements_run(rho):
    assert rho("pick = 2;\nif pick == 1\nrho = 0.1;\nelse\nrho = 0.2;\nend") == 0.2


def test_loading_a_value_sets_no_parameter_by_itself(rho, tmp_path):
    savemat(tmp_path / "values.mat", {"rho": 0.9, "found": {"row": np.array([[0.1, 0.7]])}})
    assert rho("rho = 0.5;\nload values") == 0.5
    assert rho("load values.mat;\nset_param_value('rho', rho);") == 0.9
    assert rho("v = load('values');\nM_.params(1) = v.found.row(2);") == 0.7


def test_scripts_and_functions_beside_the_file(rho, write):
    write("function [a, b] = halves(z)\na = z/2;\nb = a/2;\n", "halves.m")
    write("%{\nsystem('no')\n%}\n[~, q] = halves(1);", "calibrate.m")
    assert rho("calibrate;\nrho = q;") == 0.25


def test_saved_parameters_and_levels(write):
    write("a 4\nx -1.9\ne 0\nabsent 7\n", "saved.txt")
    text = "var x; varexo e; parameters a;\nmodel; x^2 = a + e; end;\n"
    path = write(text + "load_params_and_steady_state('saved.txt');")
    assert macrorace.analyse(path, "steady_state")["value"].tolist() == pytest.approx([-2])


def test_a_function_with_several_results_in_the_steady_state(write):
    write("function [a, b] = halves(z)\na = z/2;\nb = a/2;\n", "halves.m")
    text = "var x y; varexo e; parameters p;\nmodel; x = 4 + e; y = p*x^2; end;\n"
    steps = "steady_state_model; x = 8; [x, p] = halves(x); y = 16*p; end;\n"
    table = macrorace.shock(write(text + steps + "shocks; var e = 1; end;"), quarters=1)
    assert table["response"].tolist() == pytest.approx([1, 2 * 2 * 4])


def test_latin_1_and_carriage_returns(write):
    text = "// Gal\xed\r\nVAR x;\r\nVarExo e;\r\nMODEL; x = 0.5*x(-1) + e; END;\r\n"
    path = write(text + "shocks; var e = 4; end;", "Gal\xed 2008.mod", "latin-1")
    assert macrorace.shock(path, quarters=2)["response"].tolist() == pytest.approx([2, 1])
    assert model_name(path) == "Gal__2008"


@pytest.mark.parametrize("half", ["4; (2*c), 10", "4 (2*c); 10"])
def test_the_old_statement_of_covariances(write, half):
    text = "var x y; varexo a b;\nc = 1;\nmodel; x = a; y = b; end;\n"
    table = macrorace.shock(write(f"{text}Sigma_e = [{half}];"), quarters=1)
    # The columns of the Cholesky factor.
    assert table["response"].tolist() == pytest.approx([2, 1, 0, 3])


def test_a_tag_declares_a_variable(write):
    text = "varexo e;\nmodel; [endogenous='x'] x = 0.5*x(-1) + e; end;\nshocks; var e = 1; end;"
    assert macrorace.shock(write(text), quarters=2)["response"].tolist() == pytest.approx([1, 0.5])


def test_a_file_carries_all_that_it_reads(decay, write, tmp_path):
    savemat(tmp_path / "values.mat", {"q": 0.7})
    write("load values\nrho = q;", "parts/values.inc")
    write("y\n1", "unrelated.csv")
    path = decay('@#includepath "parts"\n@#include "values.inc"')
    files = dependencies(path)
    assert sorted(file.name for file in files) == ["test.mod", "values.inc", "values.mat"]
    packed = pickle.dumps(open_model(path))
    for file in files:
        file.unlink()
    assert pickle.loads(packed).model({}).parameters["rho"].value == 0.7


def test_a_changed_include_changes_the_model(rho, write):
    for value in (0.1, 0.2):
        write(f"rho = {value};", "value.inc")
        assert rho('@#include "value.inc"') == value


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("rho = 2^3^2;", "", r"line 4: a\^b\^c is ambiguous"),
        ("q = 3; rho = q;", "", "line 6: The parameter 'rho' has no value"),
        ("rho = sqrt(-1);", "", "line 6: The parameter 'rho' has no value"),
        ("rho = beta;", "", "line 4: 'beta' has no value"),
        ("rho = x(-1);", "", "line 4: A lag or lead has no meaning"),
        ("varexo x;", "", "line 4: 'x' is also declared as a variable, on line 1"),
        ("var y;", "", "line 5: There are 2 variables and 1 equations"),
        ("/* open", "", "line 4: This comment has no closing"),
        ("", "stoch_simul(order=1)", "line 9: This statement has no closing semicolon"),
        ("", "initval; x = 1;", "line 9: This initval block has no 'end;'"),
        ("", "ramsey_model;", "line 9: Ramsey policy"),
        ("", "discretionary_policy(instruments=(x));", "line 9: Optimal policy under discretion"),
        ("", "occbin_constraints; name 'a'; bind x < 0; end;", "line 9: .*OccBin"),
        ("", "Sigma_e = [1 0; 0 1];", "line 9: Sigma_e must be a triangle"),
        ("", "load_params_and_steady_state('absent');", "line 9: Cannot find 'absent'"),
        ("", "load_params_and_steady_state('test.mod');", "line 9: test.mod must hold a name"),
        ("", "steady_state_model; [x, z] = 1; end;", "line 9: Only a MATLAB function"),
        ("", "osr;", "line 9: 'osr' is not supported"),
        ("", "stoch_simul(partial_information);", "line 9: The option partial_information"),
        ("", "simul;", "line 9: Give the option periods"),
        ("", "steady_state_model; x = z; z = 0; end;", "line 9: 'z' is used here before"),
        ("rho = 0;", "shocks; var e = -1; end;", "variance of 'e' is given as -1"),
        ("M_.lead_lag_incidence = 1;", "", "line 4: MATLAB may not set M_.lead_lag_incidence"),
        ("oo_.exo_simul(2) = 1;", "", "line 4: MATLAB may not set oo_"),
        ("q = randn(1);", "", "line 4: 'randn' has no value, and is no MATLAB function"),
        ("load absent", "", "line 4: Cannot find 'absent'"),
        ("if 1", "", "line 4: This 'if' has no 'end'"),
        ("error('Choose a case')", "", "line 4: The file stops itself: Choose a case"),
        ("q = zeros(1e5);", "", "line 4: A MATLAB value may have at most"),
        ("q = 'eval(q);'; eval(q);", "", "line 4: MATLAB calls may be nested at most"),
        ("rho = " + "(" * 99 + "1" + ")" * 99 + ";", "", "line 4: An expression may be nested"),
        ("@#if absent\n@#endif", "", "line 4: The macro variable 'absent' is not defined"),
        ("@#if 1", "", "line 4: This @#if has no @#endif"),
        ("@#endfor", "", "line 4: This @#endfor has no @#for"),
        ('@#error "No"', "", "line 4: The file stops itself: No"),
        ('@#include "test.mod"', "", "line 4: 'test.mod' includes itself"),
        ('@#include "absent.mod"', "", "line 4: Cannot find the included file"),
        ("@#for i in 1:1e9\n@#endfor", "", "line 4: A macro value may have at most"),
        ("@#define f(x) = f(x)\n@{f(1)}", "", "line 5: This macro expression is nested too"),
        ("@#for i in 1:9999\n" + "%" * 999 + "\n@#endfor", "", "line 5: .* longer than"),
        ('@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "", "line 6: Reading"),
    ],
)
def test_refusals_name_the_file_the_line_and_the_cause(decay, before, after, message):
    with pytest.raises(InputError, match=f"^test.mod, .*{message}"):
        open_model(decay(before, after)).model({})


def test_an_endless_loop_is_stopped(decay, monkeypatch):
    monkeypatch.setattr("macrorace.language.budget.MAX_STEPS", 5000)
    with pytest.raises(InputError, match="line 4: Reading this file takes more than"):
        open_model(decay("while 1, end")).model({})


@pytest.mark.parametrize(
    "call", ["system('touch {}')", "eval('fopen(''{}'', ''w'')')", "!touch {}"]
)
def test_nothing_is_executed(decay, tmp_path, call):
    line = call.format((tmp_path / "made").as_posix())
    with pytest.raises(InputError, match="line 4"):
        macrorace.shock(decay(line))
    macrorace.shock(decay(after=f"stoch_simul;\n{line}\nvarobs x;"))
    assert not (tmp_path / "made").exists()


SWITCHED = """
var x; varexo e;
@#if kind == "two"
varexo u;
model; x = 0.5*x(-1) + e + 3*u; end;
shocks; var e = 1; var u = 1; end;
@#else
model; x = 0.5*x(-1) + e; end;
shocks; var e; periods 2; values 1; end;
simul(periods=3);
@#endif
"""


def test_a_macro_value_chooses_the_shocks_and_the_engine(write):
    def responses(**options):
        table = macrorace.shock(write(SWITCHED), quarters=2, options=options)
        return table.groupby("scenario")["response"].agg(list).to_dict()

    assert responses(**{"define.kind": "two"}) == {
        "e": pytest.approx([1, 0.5]),
        "u": pytest.approx([3, 1.5]),
    }
    assert responses(**{"define.kind": "two", "test.define.kind": "path"}) == {
        "deterministic": pytest.approx([0, 1])
    }


def test_a_path_is_never_solved_at_first_order(write):
    model = LinearModel(write(SWITCHED), {"define.kind": "two"})
    with pytest.raises(InputError, match="this is a perfect-foresight model"):
        macrorace.shock(model, options={"define.kind": "path"})


def test_the_variables_of_macro_loops_and_functions_are_no_options(decay):
    lines = "@#define f(z) = z + 1e3*a\n@#for (i, j) in pairs when b // c\n% @{i + d}\n@#endfor"
    options = open_model(decay(lines)).reader.options
    assert sorted(options) == ["command", "define.a", "define.b", "define.d", "define.pairs"]


def test_a_files_own_error_gets_its_line_whatever_it_says(decay):
    with pytest.raises(InputError, match=r"test.mod, line 4: .*see notes, line 9: rho"):
        open_model(decay("rho = 0.5; error('see notes, line 9: rho');")).model({})
