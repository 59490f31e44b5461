"""Each accident really happens here, to a real process."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

import macrorace
from macrorace import InputError
from macrorace.files import shell_line

pytestmark = pytest.mark.slow

RACE = ("race", "--models", "steady,ar", "--targets", "YER", "--origins", "2000Q1:2002Q4")
QUICK = {"targets": "YER", "origins": "2000Q1:2000Q4", "in_process": True}
# Holds the race at one origin for as long as the file `hold` exists.
HOLD = "while origin == '2001Q3' and Path('hold').exists(): time.sleep(0.02)"
WINDOWS = sys.platform == "win32"
INTERRUPTIBLE = (
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if WINDOWS
    else {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
)


def finish(process, code=0):
    _, errors = process.communicate(timeout=300)
    assert process.returncode == code, errors
    assert "Traceback" not in errors
    return errors


def assert_like_an_unbroken_run(cli, plugin, tmp_path):
    assert cli(*RACE, "--plugin", plugin, "--out", "unbroken", "--in-process").exit_code == 0
    expected = (tmp_path / "unbroken" / "forecasts.csv").read_bytes()
    assert (tmp_path / "run" / "forecasts.csv").read_bytes() == expected


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def held(start, plugin_file, tmp_path, wait_for):
    """A race that is stuck half way, with its command and plugin."""
    plugin = plugin_file(estimate=HOLD)
    plugin.path = plugin.path.rename(tmp_path / "R&D's model (2).py")
    (tmp_path / "hold").touch()
    command = (*RACE, "--plugin", plugin, "--out", "run", "--jobs", "1")
    process = start(*command, **INTERRUPTIBLE)
    wait_for(lambda: len(plugin.fits()) == 7 and len(list(tmp_path.glob("run/cells/*.npz"))) == 12)
    return process, command, plugin


@pytest.mark.parametrize("killed", [False, True], ids=["interrupted", "killed"])
def test_the_printed_command_resumes_to_the_same_result(held, cli, tmp_path, wait_for, killed):
    process, _, plugin = held
    if killed:
        process.kill()
    else:
        try:
            process.send_signal(signal.CTRL_BREAK_EVENT if WINDOWS else signal.SIGINT)
        except OSError:
            if not WINDOWS:
                raise
            pytest.skip("Ctrl-Break can be sent only within a console")
    finish(process, (1 if WINDOWS else -9) if killed else 130)
    wait_for(lambda: not alive(int(plugin.fits()[-1][2])))
    advice, _, command = cli("report", "run").stderr.strip().partition("Resume it: ")
    assert "has not finished" in advice
    (tmp_path / "hold").unlink()
    subprocess.run(f"{shell_line([sys.executable, '-m'])} {command}", shell=True, check=True)
    assert len(plugin.fits()) == 14
    assert_like_an_unbroken_run(cli, plugin, tmp_path)


def test_a_second_race_in_the_same_folder_is_turned_away(held, cli, tmp_path):
    process, command, plugin = held
    second = cli(*command)
    assert (second.exit_code, "Another race" in second.stderr) == (2, True)
    (tmp_path / "hold").unlink()
    finish(process)
    assert_like_an_unbroken_run(cli, plugin, tmp_path)


def test_a_race_that_cannot_write_keeps_its_work(start, cli, plugin_file, tmp_path):
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    # The system refuses to grow a file, as on a full disk: cells fit, the report does not.
    plugin = plugin_file()
    command = (*RACE, "--plugin", plugin, "--out", "run", "--jobs", "1")
    cramped = start(
        *command,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "free some space" in finish(cramped, 1)
    assert not list(tmp_path.glob("run/**/*.partial"))
    assert cli(*command).exit_code == 0
    assert len(plugin.fits()) == 13
    assert_like_an_unbroken_run(cli, plugin, tmp_path)


def test_a_plugin_that_hangs_or_dies_loses_only_its_own_cells(plugin_file):
    plugin = plugin_file(
        estimate="{'2000Q1': lambda: time.sleep(999), '2000Q2': lambda: os._exit(3), "
        "'2000Q3': lambda: os.kill(os.getpid(), 9)}.get(origin, print)()"
    )
    result = macrorace.race(
        models=[plugin.path, "random_walk"], targets="YER", origins="2000Q1:2000Q4", timeout=5
    )
    reasons = result.failures.set_index("origin")["reason"]
    assert "time limit" in reasons["2000Q1"]
    assert "exit code 3" in reasons["2000Q2"]
    assert ("exit code 9" if WINDOWS else "signal 9") in reasons["2000Q3"]
    origins = result.forecasts.groupby("model")["origin"].nunique().to_dict()
    assert origins == {"steady": 1, "random_walk": 4}


def test_adding_an_origin_or_a_model_computes_only_what_is_new(plugin_file, tmp_path):
    plugin, settings = plugin_file(), QUICK | {"out": tmp_path / "run"}
    macrorace.race(models=[plugin.path], **settings)
    settings["origins"] = "2000Q1:2001Q1"
    result = macrorace.race(models=[plugin.path, "ar"], **settings)
    # The fit at the end of the data is the outlook.
    fitted = ["2000Q1", "2000Q2", "2000Q3", "2000Q4", "2017Q4", "2001Q1"]
    assert [fit[0] for fit in plugin.fits()] == fitted
    assert len(result.forecasts) == 20


def test_changed_code_is_computed_again_also_in_a_module_beside_the_plugin(plugin_file, tmp_path):
    plugin = plugin_file(forecast="import knob; paths *= np.exp(knob.EXTRA / 100)")
    settings = {"targets": "YER", "origins": "2000Q1:2000Q1", "out": tmp_path / "run"}
    for extra in (1, 2):
        (tmp_path / "knob.py").write_text(f"EXTRA = {extra}")
        result = macrorace.race(models=[plugin.path], **settings)
        assert result.forecasts["forecast"].iloc[0] == pytest.approx(1 + extra)


def test_a_damaged_cell_is_computed_again(plugin_file, tmp_path):
    plugin, settings = plugin_file(), QUICK | {"out": tmp_path / "run"}
    first = macrorace.race(models=[plugin.path], **settings)
    next(tmp_path.glob("run/cells/*.npz")).write_bytes(b"PK\x03\x04 cut short")
    assert macrorace.race(models=[plugin.path], **settings).forecasts.equals(first.forecasts)
    assert len(plugin.fits()) == 6


@pytest.mark.parametrize("change", ["data", "options", "seed", "window", "origins"])
def test_a_different_race_needs_overwrite_and_reuses_nothing_stale(plugin_file, tmp_path, change):
    plugin = plugin_file()
    settings = QUICK | {"models": [plugin.path], "out": tmp_path / "run"}
    macrorace.race(**settings)
    before = (tmp_path / "run" / "forecasts.csv").read_bytes()
    settings[change] = {
        "data": macrorace.load_data()[["YER"]] * 2,
        "options": {"steady": {"rate": 1.0}},
        "seed": 1,
        "window": 40,
        "origins": "2003Q1:2003Q4",
    }[change]
    with pytest.raises(InputError, match="holds a different race"):
        macrorace.race(**settings)
    assert (tmp_path / "run" / "forecasts.csv").read_bytes() == before
    macrorace.race(**settings, overwrite=True)
    # Other origins leave the outlook as it was.
    assert len(plugin.fits()) == (9 if change == "origins" else 10)
    assert len(list(tmp_path.glob("run/cells/*.npz"))) == 5


def test_changed_outside_forecasts_make_a_different_race(tmp_path):
    path = tmp_path / "staff.csv"
    settings = QUICK | {"models": "ar", "forecasts": path, "out": tmp_path / "run"}
    path.write_text("variable,origin,horizon,forecast\nYER,2000Q1,2,1.25\n")
    macrorace.race(**settings)
    macrorace.race(**settings | {"origins": "2000Q1:2001Q1"})
    path.write_text("variable,origin,horizon,forecast\nYER,2000Q1,2,1.5\n")
    with pytest.raises(InputError, match="other forecasts by staff"):
        macrorace.race(**settings | {"origins": "2000Q1:2001Q1"})


def test_a_users_own_files_are_not_replaced(tmp_path):
    (tmp_path / "forecasts.csv").write_text("mine")
    with pytest.raises(InputError, match="not a run folder"):
        macrorace.race(models="ar", out=tmp_path, **QUICK)
    assert (tmp_path / "forecasts.csv").read_text() == "mine"


def test_without_out_each_race_gets_a_folder_of_its_own(cli, tmp_path):
    for models in ("ar", "ar", "random_walk"):
        assert cli("race", "--models", models, *RACE[3:], "--in-process").exit_code == 0
    assert sorted(path.name for path in tmp_path.glob("runs/*")) == ["euro_area", "euro_area-2"]


def test_a_table_held_open_leaves_a_finished_race_as_it_was(cli, tmp_path, monkeypatch):
    race = ("race", "--models", "ar", "--targets", "YER", "--out", "run", "--in-process")
    assert cli(*race, "--origins", "2000").exit_code == 0
    stored = [*tmp_path.glob("run/*.csv"), tmp_path / "run" / "race.json"]
    before = {path: path.read_bytes() for path in stored}
    replace = os.replace

    def as_on_windows(source, target):
        if os.path.basename(target) == "paths.csv":  # noqa: PTH119
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    with monkeypatch.context() as held:
        held.setattr(os, "replace", as_on_windows)
        assert cli(*race, "--origins", "2000").exit_code == 0
        longer = cli(*race, "--origins", "2000:2001")
    assert longer.exit_code
    assert "paths.csv" in longer.stderr
    assert "open in another program" in longer.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert cli(*race, "--origins", "2000:2001").exit_code == 0
