import json
import socket
import subprocess
import sys

import pandas as pd
import pytest

import macrorace
from macrorace.backtest import workers

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")

RACE = ("race", "--data", "mine.csv", "--models", "steady,threshold", "--origins", "2000Q1:2003Q4")
HOLD = "while origin == '2001Q3' and Path({hold!r}).exists(): time.sleep(0.02)"


@pytest.fixture
def cluster(tmp_path, wait_for):
    """A scheduler and two worker processes on loopback, in a folder without the race's files."""
    from distributed import Client

    home = tmp_path / "cluster"
    home.mkdir()
    note = home / "scheduler.json"

    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(note)]
        return subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)

    processes = [dask("scheduler", "--port", "0")]
    try:
        processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(
    cluster, start, cli, plugin_file, tmp_path, wait_for
):
    import psutil

    address, processes = cluster
    hold = tmp_path / "hold"
    plugin = plugin_file(estimate=HOLD.format(hold=str(hold)), more="import beside")
    (tmp_path / "beside.py").write_text("")
    macrorace.load_data()[["YER", "STN"]].to_csv(tmp_path / "mine.csv")
    assert cli(*RACE, "--plugin", plugin, "--out", "local", "--in-process").exit_code == 0
    plugin.log.unlink()

    hold.touch()
    race = start(*RACE, "--plugin", plugin, "--out", "remote", "--scheduler", address)
    wait_for(lambda: any(fit[0] == "2001Q3" for fit in plugin.fits()))
    stuck = next(int(fit[2]) for fit in plugin.fits() if fit[0] == "2001Q3")
    # On Windows a virtual environment's Python is a launcher, so the worker is further up.
    ancestors = {parent.pid for parent in psutil.Process(stuck).parents()}
    victim = next(worker for worker in processes if worker.pid in ancestors)
    victim.kill()
    victim.wait()
    wait_for(lambda: sum(fit[0] == "2001Q3" for fit in plugin.fits()) == 2)
    hold.unlink()
    _, errors = race.communicate(timeout=300)
    assert race.returncode == 0, errors
    local, remote = (tmp_path / name / "forecasts.csv" for name in ("local", "remote"))
    assert remote.read_bytes() == local.read_bytes()
    manifest = json.loads((tmp_path / "remote" / "race.json").read_bytes())
    assert [worker["pandas"] for worker in manifest["workers"]] == [pd.__version__]


def test_a_plugin_file_loads_where_its_folder_does_not_exist(plugin_file, tmp_path):
    from macrorace.registry.discovery import load_model
    from macrorace.registry.loading.plugin_file import File
    from macrorace.registry.sandbox import Sandbox

    plugin = plugin_file(more="from far_away import SUMMARY", about="summary=SUMMARY")
    (tmp_path / "far_away.py").write_text("SUMMARY = 'it travelled'")
    source = File.read(plugin.path)
    for path in tmp_path.glob("*.py"):
        path.unlink()
    with Sandbox() as sandbox:
        summary = sandbox.call(lambda: load_model(source, "steady", "").description.summary)
    assert summary == "it travelled"


def test_an_absent_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECTING_SECONDS", 1)
    with socket.socket() as ours:  # Bound but not listening, so nobody else can be there.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        result = cli("race", "--models", "ar", "--scheduler", address)
    assert (result.exit_code, "No dask scheduler answers" in result.stderr) == (2, True)
