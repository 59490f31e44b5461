"""Downloads from a loopback server that answers as the services document, with invented numbers."""

import gzip
import json
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from macrorace.data import builtin
from macrorace.data.load import load
from macrorace.data.sources import cache, services
from macrorace.data.sources.fetch import fetch
from macrorace.data.vocabulary import DEFAULT_TARGETS
from macrorace.spec import InputError, MacroraceError

pytest.importorskip("sdmx")

SCHEMAS = "http://www.sdmx.org/resources/sdmxml/schemas/v2_1"
MESSAGE = f"""<?xml version="1.0" encoding="UTF-8"?>
<m:GenericData xmlns:m="{SCHEMAS}/message" xmlns:g="{SCHEMAS}/data/generic"
 xmlns:c="{SCHEMAS}/common">
<m:Header><m:ID>1</m:ID><m:Test>false</m:Test><m:Prepared>2020-01-01T00:00:00Z</m:Prepared>
<m:Sender id="TEST"/><m:Structure structureID="S" dimensionAtObservation="TIME_PERIOD">
<c:Structure><Ref agencyID="TEST" id="S" version="1.0"/></c:Structure></m:Structure></m:Header>
<m:DataSet structureRef="S"><g:Series><g:SeriesKey><g:Value id="geo" value="X"/></g:SeriesKey>
%s</g:Series></m:DataSet></m:GenericData>"""
QUEUED = (
    '<env:Envelope xmlns:env="e"><env:Body><ns0:syncResponse xmlns:ns0="n"><queued><id>ab-1</id>'
    "<status>SUBMITTED</status></queued></ns0:syncResponse></env:Body></env:Envelope>"
)
STRUCTURE = f"""<m:Structure xmlns:m="{SCHEMAS}/message" xmlns:s="{SCHEMAS}/structure">
<m:Structures><s:DataStructures><s:DataStructure id="S"><s:DataStructureComponents>
<s:DimensionList>%s<s:TimeDimension id="TIME_PERIOD" position="9"/></s:DimensionList>
</s:DataStructureComponents></s:DataStructure></s:DataStructures></m:Structures></m:Structure>"""
BLOCKED = "<html><body>Your access has been blocked due to security concerns.</body></html>"
GDP = "namq_10_gdp/Q.CLV20_MEUR.SCA.B1GQ.EA21"


def invented(path, start="2017Q1"):
    """Values grow 2% a quarter and all else 1%. Unemployment rises 0.1 points a quarter."""
    start = "1999Q1" if "BSI" in path else start
    rows = []
    for step, quarter in enumerate(pd.period_range(start, "2019Q4", freq="Q")):
        value = 5 + step / 10 if "une_rt" in path else 7 * (1.02 if "CP_" in path else 1.01) ** step
        months = [f"{quarter.year}-{3 * quarter.quarter - back:02}" for back in (2, 1, 0)]
        for period in months if "/M." in path else [f"{quarter.year}-Q{quarter.quarter}"]:
            rows.append(
                f'<g:Obs><g:ObsDimension value="{period}"/><g:ObsValue value="{value}"/></g:Obs>'
            )
    # Eurostat sends the newest first.
    return MESSAGE % "".join(reversed(rows))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body = (404, "") if "datastructure" in self.path else (200, None)
        for part, answers in self.server.answers.items():
            if part in self.path:
                status, body = answers.pop(0) if len(answers) > 1 else answers[0]
        body = invented(self.path) if body is None else body
        content = body if isinstance(body, bytes) else body.encode()
        self.send_response(status or 200)
        # A status of 0 stands for a connection that breaks midway.
        self.send_header("Content-Length", str(len(content) + (status == 0)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answers = [], {}
        root = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("MACRORACE_EUROSTAT_URL", f"{root}/estat/sdmx/2.1")
        monkeypatch.setenv("MACRORACE_ECB_URL", f"{root}/ecb")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(services, "PAUSE", 0)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_the_euro_area_is_extended_by_growth_rates(server):
    old, new = builtin("euro_area").frame, fetch("euro_area").frame
    assert (list(new), str(new.index[-1])) == (list(old), "2019Q4")
    pd.testing.assert_frame_equal(new.loc[old.index].where(old.notna()), old, check_exact=True)
    later = new.loc["2017Q4":]
    growth = (later / later.shift()).iloc[1:]
    expected = {"YER": 1.01, "YED": 1.02 / 1.01, "HICP": 1.01, "EEN": 1 / 1.01, "M3": 1.01}
    np.testing.assert_allclose(growth[list(expected)], [list(expected.values())] * 8)
    np.testing.assert_allclose(later["URX"].diff().iloc[1:], 0.001)
    np.testing.assert_allclose(later["UNN"] / later["LFN"], later["URX"], rtol=1e-6)
    assert new.loc["2018Q1", "STN"] == pytest.approx(7 * 1.01**4)
    assert new.loc["2019Q4", "us_gdp"] > new.loc["2017Q4", "us_gdp"]
    assert len(server.asked) == len(set(server.asked))


def test_a_fetched_set_loads_offline_with_its_source_and_date(server):
    with pytest.raises(InputError, match="macrorace data fetch euro_area"):
        load(["euro_area_latest"])
    fetched = fetch("euro_area")
    server.asked.clear()
    pd.testing.assert_frame_equal(load(["euro_area_latest"]).frame, fetched.frame)
    assert str(load(["euro_area"]).frame.index[-1]) == "2017Q4"
    assert server.asked == []
    record = json.loads(cache.path_of("euro_area").read_text())
    assert record["fetched"] in fetched.credit
    assert any(source.endswith(f"/estat/sdmx/2.1/data/{GDP}") for source in record["sources"])


def test_the_irish_set_is_built_in_our_units(server):
    server.answers = {"SCA.EMP_DC": [(400, "")], "prc_hpi_q": [(404, "")]}
    dataset = fetch("ireland")
    first = dataset.frame.iloc[0]
    assert {*DEFAULT_TARGETS, "IHR", "IHD", "WIN", "TIN", "YWR", "CXD", "RMT"} <= set(first.index)
    assert first[["URX", "YED", "EXR", "LFN"]].tolist() == pytest.approx([0.05, 1, 1 / 7, 7 / 0.95])
    assert any("SA.EMP_DC.IE" in path for path in server.asked)
    assert dataset.notes[0].startswith("HPI was not downloaded")


@pytest.mark.parametrize(
    ("order", "key"),
    [
        ("freq unit asset10 s_adj geo", "Q.CLV20_MNAC.N111G.SCA.IE"),
        ("FREQ GEO S_ADJ UNIT ASSET10", "Q.IE.SCA.CLV20_MNAC.N111G"),
        ("freq s_adj asset20 unit geo", "Q.SCA.N111G.CLV20_MNAC.IE"),
    ],
)
def test_keys_follow_the_services_own_order_of_dimensions(server, order, key):
    parts = [f'<s:Dimension id="{n}" position="{at}"/>' for at, n in enumerate(order.split(), 1)]
    server.answers = {"ESTAT/namq_10_an6": [(200, STRUCTURE % "".join(reversed(parts)))]}
    assert "IHR" in fetch("ireland").frame
    assert f"/estat/sdmx/2.1/data/namq_10_an6/{key}" in server.asked


def test_an_answer_may_be_compressed_without_a_header_that_says_so(server):
    server.answers = {GDP: [(200, gzip.compress(invented(GDP).encode()))]}
    assert fetch("euro_area").frame["YER"].pct_change().iloc[-1] == pytest.approx(0.01)


def test_a_lasting_fault_costs_only_an_optional_series(server):
    server.answers = {"data/prc_hpi_q": [(504, "")]}
    dataset = fetch("ireland")
    assert "HPI" not in dataset.frame and "RMT" in dataset.frame
    assert dataset.notes[0].startswith("HPI was not downloaded. Eurostat answered 504")


def test_a_block_is_named_and_the_service_is_then_left_alone(server):
    server.answers = {"/ecb/": [(400, BLOCKED)]}
    notes = [note for note in fetch("ireland").notes if note.startswith("RMT")]
    assert "ECB has blocked access" in notes[0] and "no data" not in notes[0]
    assert sum("/ecb/" in path for path in server.asked) == 1


def test_a_series_that_stopped_years_ago_gets_a_note(server):
    stopped = invented("prc_hpi_q").replace("2017-", "2012-").replace("2018-", "2013-")
    server.answers = {"data/prc_hpi_q": [(200, stopped.replace("2019-", "2014-"))]}
    assert any(
        note.startswith("The data stopped in 2014Q4 for HPI.") for note in fetch("ireland").notes
    )


def test_a_passing_fault_and_eurostats_queue_are_waited_out(server):
    server.answers = {
        GDP: [(503, ""), (429, ""), (200, QUEUED)],
        "/estat/1.0/async/status/ab-1": [
            (200, "<ns1:status><ns1:key>ab-1</ns1:key><status>PROCESSING</status></ns1:status>"),
            (200, "<ns1:status><ns1:status>AVAILABLE</ns1:status></ns1:status>"),
        ],
        "/estat/1.0/async/data/ab-1": [(200, invented(GDP))],
    }
    assert fetch("euro_area").frame["YER"].pct_change().iloc[-1] == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((503, ""), "Eurostat answered 503"),
        ((413, "<S:Fault><faultstring>EXTRACTION_TOO_BIG</faultstring></S:Fault>"), "TOO_BIG"),
        ((404, ""), "YER cannot be made. Eurostat has no data"),
        ((200, "<html>Maintenance</html>"), "not SDMX data"),
        ((200, invented(GDP)[:-200]), "cut short"),
        ((200, gzip.compress(invented(GDP).encode())[:-20]), "cut short"),
        ((0, None), "did not answer"),
        ((200, QUEUED), "did not deliver"),
        ((200, invented(GDP, "2018Q2")), "cannot be linked in 2017Q4"),
        ((200, invented(GDP).replace("2019-Q2", "2019-Q3")), "duplicate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_download_leaves_the_cache_whole(server, answer, cause):
    cache.store("euro_area", builtin("euro_area"), [], "2020-01-01")
    before = cache.path_of("euro_area").read_bytes()
    server.answers = {"B1GQ": [answer], "async/status": [(200, "<status>EXPIRED</status>")]}
    with pytest.raises(MacroraceError, match=rf"{cause}.*cache is unchanged\. Try again"):
        fetch("euro_area")
    assert [path.read_bytes() for path in cache.path_of("euro_area").parent.iterdir()] == [before]


def test_a_damaged_cache_says_how_to_repair_it():
    cache.store("ireland", builtin("euro_area"), [], "2020-01-01")
    cache.path_of("ireland").write_text('{"format": 1')
    with pytest.raises(InputError, match="Run: macrorace data fetch ireland"):
        load(["ireland"])


def test_without_the_extra_the_message_names_it(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "sdmx", None)
    with pytest.raises(InputError, match="pip install sdmx1"):
        fetch("ireland")


@pytest.mark.parametrize("nothing", ['<g:ObsValue value="NaN"/>', ""])
def test_a_key_whose_periods_have_no_values_gives_way_to_the_next(server, nothing):
    empty = f'<g:Obs><g:ObsDimension value="2019-Q4"/>{nothing}</g:Obs>'
    server.answers = {"/SCA": [(200, MESSAGE % empty)]}
    series = services.Downloader().series(services.EUROSTAT, "flow", "SCA", "SA")
    assert series.iloc[0] == 7
