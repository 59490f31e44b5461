"""Notes on a shock speak only of what is shown, and a race draws no bands for its shocks."""

import pytest

import macrorace
from macrorace.report import notes
from macrorace.statespace.estimation.fit import PosteriorFit

SHOCK = """
def shock(solution, scenario{more}):
    said = (
        Note("band", "", "The band is wide."),
        Note("unit", "KSR, PYR", "KSR and PYR are guessed."),
        Note("unit", "KSR, YER", "KSR and YER are guessed."),
        {remark},
    )
    quarters = pd.RangeIndex(1, scenario.quarters + 1)
    return Response(pd.DataFrame(0.0, quarters, ["YER", "KSR", "PYR"]), notes=said)
"""
RACE = {"targets": "YER", "origins": "2015Q1", "horizons": 1, "draws": 0}
RACE |= {"in_process": True, "progress": False}


@pytest.mark.parametrize(
    ("more", "remark", "told"), [("", "'Old.'", "Old."), (", bands", "f'{bands}.'", "False.")]
)
def test_a_race_keeps_the_notes_on_what_it_shows_and_gives_units_once(
    plugin_file, more, remark, told
):
    model = plugin_file(about="kind='structural',", more=SHOCK.format(more=more, remark=remark))
    race = macrorace.race(models=[model], **RACE)._race
    assert notes.scenario_notes(race, "monetary") == [f"steady: KSR and YER are guessed. {told}"]
    assert notes.scenario_notes(race, "fiscal") == [f"steady: {told}"]


def test_a_dsge_model_draws_no_parameters_for_a_response_without_bands(monkeypatch):
    def refuse(*_):
        raise AssertionError("Parameters were drawn.")

    monkeypatch.setattr(PosteriorFit, "parameter_draws", refuse)
    result = macrorace.race(models="dsge_sw", **RACE)
    assert "monetary" in set(result.shocks["scenario"])
    assert "band" not in " ".join(notes.scenario_notes(result._race, "monetary"))


@pytest.mark.parametrize(
    ("model", "paper"), [("awm", False), ("ireland", True), ("euromodel", True), ("seam", True)]
)
def test_the_shipped_models_state_the_units_of_their_responses(model, paper):
    table = macrorace.shock(model, paper=paper, quarters=2, in_process=True)
    assert len(table)
    assert not [note for note in table.attrs["notes"] if "Guessed units" in note]
