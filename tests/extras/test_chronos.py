"""`chronos` with the smallest network, which is downloaded from the Hugging Face hub."""

import numpy as np
import pytest

import macrorace

chronos = pytest.importorskip("chronos", reason="`make extras` installs it")

TINY = "amazon/chronos-bolt-tiny"
DATA = macrorace.load_data()[["YER", "STN"]].loc["1985Q1":"2007Q4"]
ASKED = {"data": DATA, "horizon": 4, "screen": "off"}


@pytest.fixture(scope="module")
def network():
    return chronos.BaseChronosPipeline.from_pretrained(TINY)


def test_the_forecast_is_the_mean_of_the_networks_deciles(network):
    import torch

    rate = torch.tensor(DATA["STN"].to_numpy(), dtype=torch.float32)
    deciles = network.predict_quantiles(rate, prediction_length=4)[0][0].numpy()
    table = macrorace.forecast("chronos", options={"model": TINY}, **ASKED)
    rows = table.query("variable == 'STN'")
    np.testing.assert_allclose(rows["forecast"], deciles.mean(axis=1), atol=1e-4)
    assert (rows["q25"].between(deciles[:, 1], deciles[:, 2])).all()


def test_a_folder_serves_as_the_hub_does(network, tmp_path):
    network.model.save_pretrained(tmp_path)
    from_hub = macrorace.forecast("chronos", options={"model": TINY}, **ASKED)
    from_folder = macrorace.forecast("chronos", options={"model": str(tmp_path)}, **ASKED)
    np.testing.assert_array_equal(from_folder["forecast"], from_hub["forecast"])


def test_a_folder_with_no_model_is_refused(tmp_path):
    with pytest.raises(macrorace.InputError, match="no folder with a Chronos model"):
        macrorace.forecast("chronos", options={"model": str(tmp_path)}, **ASKED)


def test_a_race_marks_its_later_knowledge_at_every_origin(tmp_path):
    options = {"chronos": {"model": TINY}}
    asked = {"origins": "2005", "out": tmp_path, "jobs": 1}
    result = macrorace.race(DATA, models="chronos,ar", options=options, **asked)
    assert result.failures.empty
    assert "pretrained, at every origin" in (tmp_path / "report.html").read_text("utf-8")
