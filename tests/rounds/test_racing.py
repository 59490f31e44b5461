"""Races in which each origin has the conditions and the judgement of its round."""

import numpy as np
import pandas as pd
import pytest

import macrorace
from macrorace.spec import InputError

CONDITIONS = pd.DataFrame(
    [
        ("2018Q1", "G", "2017Q4", "level", 99.0),
        ("2018Q1", "G", "2018Q1", "level", 21.0),
        ("2018Q1", "G", "2018Q2", "qoq", 1.5),
        ("2018-05-10", "G", "2018Q2", "level", 25.0),
        ("2018-06-20", "G", "2018Q2", "level", 18.0),
    ],
    columns=["round", "variable", "period", "measure", "value"],
)
JUDGEMENT = pd.DataFrame({"round": ["2018Q1"], "period": ["2018Q2"], "C": [0.5]})


def race(economy, **keywords):
    usual = {"models": [economy.model, "random_walk"], "targets": "Y", "horizons": 2}
    usual |= {"origins": "2017Q4:2018Q2", "draws": 0, "screen": "off", "in_process": True}
    usual |= {"transforms": dict.fromkeys("CGY", "level"), "yardstick": "random_walk"}
    return macrorace.race(economy.data, **usual | keywords)


def test_each_origin_gets_its_own_round_and_no_other(economy):
    result = race(economy, conditions=CONDITIONS, judgement=JUDGEMENT)

    def expected(origin, spending, add_factors=0.0):
        data = economy.data.loc[:origin]
        spending = np.full(2, data["G"].iloc[-1]) if spending is None else spending
        return economy.output(economy.estimates(data), data["C"].iloc[-1], spending, add_factors)[1]

    unjudged = [expected("2017Q4", [21, 22.5]), expected("2018Q1", [18, 18])]
    unjudged.append(expected("2018Q2", None))
    forecasts = result.forecasts.groupby("model")["forecast"].agg(list)
    assert forecasts["linear_unjudged"] == pytest.approx(unjudged)
    assert forecasts["linear"] == pytest.approx([unjudged[0] + 0.5, *unjudged[1:]])
    assert len(forecasts["random_walk"]) == 3
    left_out = result.notes.query("model == 'random_walk'")["kind"]
    assert {"conditions", "judgement"} <= set(left_out)

    alone = economy.forecast(origin="2017Q4", conditions=CONDITIONS, judgement=JUDGEMENT)
    assert alone.query("variable == 'Y'")["forecast"].iloc[1] == forecasts["linear"][0]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"conditions": CONDITIONS.iloc[1:3, 1:]}, "must have a column round"),
        ({"conditions": CONDITIONS, "origins": "2015"}, "no round of the conditions"),
        ({"conditions": CONDITIONS.assign(variable="H")}, "neither the data nor a model has H"),
        ({"conditions": CONDITIONS.assign(value=9000)}, "out of scale"),
        ({"conditions": CONDITIONS, "models": "random_walk"}, "None of these models"),
        ({"judgement": JUDGEMENT, "models": "random_walk"}, "can take judgement on C"),
    ],
)
def test_rounds_that_cannot_be_raced_are_refused(economy, keywords, cause):
    with pytest.raises(InputError, match=cause):
        race(economy, **keywords)


def test_a_stored_race_takes_a_new_round_but_not_a_changed_one(economy, tmp_path):
    keywords = {"out": tmp_path / "run", "origins": "2017Q4:2018Q1"}
    race(economy, conditions=CONDITIONS[:3], out=tmp_path / "run", origins="2017Q4:2017Q4")
    assert len(race(economy, conditions=CONDITIONS, **keywords).forecasts) == 4
    with pytest.raises(InputError, match="differ at the origin 2018Q1"):
        race(economy, conditions=CONDITIONS[:4], **keywords)
