"""What a file may read, and how much work and memory it may take."""

import numpy as np
import pytest
from scipy.io import savemat

import macrorace
from macrorace.language import budget, dependencies, open_model, possible_dependencies
from macrorace.spec import InputError


def names(paths):
    return sorted(path.name for path in paths)


@pytest.mark.parametrize(
    "lines",
    [
        "@#for i in 1:9000\n" + "@#ifdef q\n@#endif\n" * 400 + "@#endfor",
        "c = {};\nfor i = 1:9000\nc{i} = i;\nend",
        "c = {}; c{99999} = 1;\nfor i = 1:2000\nc{1} = i;\nend",
        "A = eye(300); B = A^1000000000;",
        "A = eye(300);\nfor i = 1:99, B = inv(A); end",
        "while 1\nrho = 0.5;\nend",
        "s.a = 1;\nfor i = 1:40, t = s; s.a = t; s.b = t; end\noptions_.simul = s;",
        "x = 1 " + "/* " * 9000,
    ],
    ids=range(8),
)
def test_work_is_limited(rho, monkeypatch, lines):
    monkeypatch.setattr(budget, "MAX_STEPS", 100_000)
    with pytest.raises(InputError, match="Reading this file takes more than 100,000 steps"):
        rho(lines)


def test_macros_and_matlab_share_one_budget(rho, monkeypatch):
    monkeypatch.setattr(budget, "MAX_STEPS", 50_000)
    macros = "@#for i in 1:2000\n@#define z = i\n@#endfor\n"
    matlab = "for i = 1:2200, z = i; end\n"
    assert rho(macros + "rho = 0.5;") == rho(matlab + "rho = 0.5;")
    with pytest.raises(InputError, match="steps"):
        rho(macros + matlab + "rho = 0.5;")


def test_only_memory_that_is_held_counts(rho, monkeypatch):
    monkeypatch.setattr(budget, "MAX_BYTES", 2_000_000)
    assert rho("for i = 1:50, A = ones(100); end\nrho = 0.5;") == 0.5
    with pytest.raises(InputError, match="line 4: Reading this file takes more than 2 MB"):
        rho("for i = 1:50, c{i} = ones(100); end")


@pytest.mark.parametrize("function", ["min", "mod", "normcdf"])
def test_a_row_against_a_column_is_refused_before_it_is_made(rho, function):
    with pytest.raises(InputError, match="at most 1,000,000 elements"):
        rho(f"a = {function}(ones(100000, 1), ones(1, 100000));")


@pytest.mark.parametrize("nested", [False, True])
def test_a_mat_file_is_measured_before_it_is_unpacked(rho, tmp_path, nested):
    large = np.zeros((1500, 1500), "uint8")
    contents = {"A": {"inner": large} if nested else large, "q": 0.7}
    savemat(tmp_path / "big.mat", contents, do_compression=True)
    assert rho("load big q\nrho = q;") == 0.7
    with pytest.raises(InputError, match="holds an array of 2,250,000 elements"):
        rho("load big\nrho = q;")


def test_dependencies_are_the_files_that_are_opened(decay, write):
    for name in ("talked_of.txt", "shown.txt", "value_1.txt", "value_2.txt"):
        write("0.4", name)
    write("rho = 0.1;", "other.inc")
    path = decay(
        "% see 'talked_of.txt'\ndisp('shown.txt')\n@#define case = 1\n"
        '@#if case == 3\n@#include "other.inc"\n@#else\n'
        "q = load(['value_' num2str(@{case}) '.txt']);\nrho = q;\n@#endif"
    )
    assert names(dependencies(path)) == ["test.mod", "value_1.txt"]
    assert names(dependencies(path, {"define.case": 2})) == ["test.mod", "value_2.txt"]
    assert names(dependencies(path, {"define.case": 3})) == ["other.inc", "test.mod"]
    assert "other.inc" in names(possible_dependencies(path))
    assert "talked_of.txt" not in names(possible_dependencies(path))


def test_a_changed_file_with_a_computed_name_changes_the_model(rho, write):
    for value in (0.1, 0.25):
        write(str(value), "value_1.txt")
        assert rho("q = load(['value_' num2str(1) '.txt']);\nrho = q;") == value


def test_a_file_from_outside_is_noted(decay, write):
    write("0.4242", "private/number.txt")
    path = decay("q = load('../private/number.txt');\nrho = q;", name="model/test.mod")
    note = "The model reads ../private/number.txt, from outside its folder."
    assert note in open_model(path).model({}).notes
    assert names(dependencies(path)) == ["number.txt", "test.mod"]


@pytest.mark.parametrize(
    ("secret", "lines"),
    [
        ("PRIVATE_WORD and more", '@#include "{path}"'),
        (
            "var PRIVATE_WORD;",
            '@#include "{path}"\nvarobs z; initval; z = 1; end;\nchange_type(var) z;',
        ),
        ('@#define s = "PRIVATE_WORD"', '@#include "{path}"\n@#error s'),
        ("4242", "q = load('{path}'); error(num2str(q));"),
    ],
)
def test_no_error_quotes_a_file_from_outside(decay, write, secret, lines):
    private = write(secret, "private/notes.txt")
    path = decay(lines.format(path=private.as_posix()), name="model/test.mod")
    with pytest.raises(InputError, match="line") as raised:
        open_model(path).model({})
    cause = str(raised.value).replace(private.as_posix(), "")
    assert "PRIVATE_WORD" not in cause
    assert "4242" not in cause


def test_no_error_quotes_a_datafile_from_outside(decay, write):
    write("PRIVATE_WORD,b\n1,2\n", "private/table.csv")
    after = "varobs x; estimated_params; rho; end; estimation(datafile='../private/table.csv');"
    with pytest.raises(InputError) as raised:
        macrorace.estimate(decay(after=after, name="model/test.mod"), paper=True)
    assert "PRIVATE_WORD" not in str(raised.value)
    assert "table.csv" in str(raised.value)
