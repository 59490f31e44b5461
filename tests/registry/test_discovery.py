import pytest

import macrorace
from macrorace.registry.discovery import Registry

BUILT_IN = {
    *("awm", "dsge_sw", "ireland", "seam", "euromodel", "arima", "var", "threshold", "factor"),
    *("leading_indicator", "ar", "bvar", "random_walk"),
}
CLASS = """
from macrorace.spec import *
class Mine:
    def describe(self): return Description("mine")
    def estimate(self, data): return Estimate(None)
    def forecast(self, solution): ...
"""


def listing(tmp_path, code):
    (tmp_path / "mine.py").write_text(code)
    table = macrorace.models(plugins=tmp_path / "mine.py")
    assert set(table.query("status == 'ok'")["name"]) >= BUILT_IN
    return table.iloc[-1]


@pytest.mark.parametrize("ending", ["plugin = Mine()", "plugin = Mine", "plugin = [Mine()]", ""])
def test_a_class_or_an_instance_will_do(tmp_path, ending):
    row = listing(tmp_path, CLASS + ending)
    assert (row["name"], row["status"]) == ("mine", "ok")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("\nimport no_such_package", "No module named 'no_such_package' (line 2)"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("x = 1", "defines no plugin"),
        (CLASS.replace('"mine"', '"ar"'), "Duplicate name: 'ar'"),
        (CLASS.replace("forecast", "forcast"), "'forcast' is not a hook. Did you mean 'forecast'?"),
        (CLASS + "    def slove(self, estimate): ...", "Did you mean 'solve'?"),
        (CLASS + "    @hookimpl\n    def impulse(self): ...", "'impulse' is not a hook"),
        (CLASS.replace("def forecast", "def _later"), "lacks the required hook forecast"),
        (CLASS.replace("self, data", "self, window"), "asks for 'window'; it may take: data,"),
        (CLASS + "    def __init__(self, lags): ...", "Give an instance"),
        (CLASS.replace('Description("mine")', "{}"), "it must return Description"),
        (CLASS.replace('"mine"', '"mine", needs="YER"'), "'needs' must be a tuple of names"),
        (CLASS.replace('"mine"', '"mine", options=["lags"]'), "'options' must be a dict"),
        (CLASS.replace('"mine"', '"mine", published_through="2004"'), "must be a quarter"),
        (CLASS.replace('"mine"', '"mine", frequencies="annual"'), "'frequencies' must be a tuple"),
        (CLASS.replace('"mine"', '"mine", frequencies=("yearly",)'), "annual, quarterly, monthly"),
        (CLASS.replace('"mine"', '"mine", transforms={"X": "ln"}'), "log, level, fraction"),
    ],
)
def test_a_faulty_plugin_is_listed_as_broken_and_stops_nothing_else(tmp_path, code, message):
    row = listing(tmp_path, code)
    assert row["status"] == "broken"
    assert message in row["summary"]


def test_a_broken_entry_point_does_not_stop_a_race(tmp_path, monkeypatch, cli):
    info = tmp_path / "stranger-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: stranger\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[macrorace]\nodd = nowhere:plugin\n")
    monkeypatch.syspath_prepend(tmp_path)
    result = cli("race", "--models", "ar,odd", "--origins", "2000Q1:2000Q2", "--in-process")
    assert result.exit_code == 0
    assert "No module named 'nowhere'" in result.stderr


def test_a_built_in_model_has_the_name_of_its_entry_point():
    for name, model in Registry().models.items():
        assert model.description.name == name


def test_a_built_in_model_is_read_only_when_wanted_and_may_then_prove_broken(monkeypatch):
    from macrorace_plugins.seam import plugin

    def describe(self):
        raise OSError("its file is gone")

    monkeypatch.setattr(type(plugin), "describe", describe)
    registry = Registry()
    registry.select(["ar"])
    assert registry.broken == []
    table = macrorace.models().set_index("name")
    assert table.loc["seam", "status"] == "broken"
    assert "its file is gone" in table.loc["seam", "summary"]


def test_a_slow_model_runs_only_when_it_is_named(plugin_file):
    registry = Registry([plugin_file("snail", about="named_only=True").path])
    assert "snail" not in registry.select(())
    assert "snail" not in registry.select(["s*"])
    assert registry.select(["snail"]) == ["snail"]
    with pytest.raises(macrorace.InputError, match="must be named"):
        registry.select(["sn*"])


def test_a_model_that_cannot_run_here_is_skipped_with_its_reason(plugin_file):
    absent = plugin_file("absent", about="unavailable='It needs Stata.'")
    asked = {"targets": "YER", "origins": "2000Q1", "in_process": True}
    result = macrorace.race(models=[absent.path, "ar"], **asked)
    assert result.meta["skipped"] == {"absent": "It needs Stata."}
