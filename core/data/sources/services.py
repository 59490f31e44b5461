"""Asking Eurostat and the ECB for one series, through the `sdmx1` client."""

import copy
import gzip
import io
import logging
import os
import re
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd

from macrorace.data.readers.layout import read_sheet
from macrorace.data.readers.numerals import is_missing
from macrorace.data.readers.options import DEFAULTS
from macrorace.data.readers.series import observe
from macrorace.data.readers.spacing import to_periods
from macrorace.data.readers.table import to_cell
from macrorace.spec import InputError, MacroraceError

log = logging.getLogger("macrorace")

# Seconds. The ECB is known to take minutes over an answer.
TIMEOUT = (15, 240)
PAUSE = 2.0
_TRIES = 3
_POLLS = 90
_DATA = "application/vnd.sdmx.genericdata+xml;version=2.1"
_STRUCTURE = "application/vnd.sdmx.structure+xml;version=2.1"
# The ECB's firewall answers with this page, and with the status of a faulty key.
_BLOCKED = re.compile(rb"access\s+(has\s+been\s+|is\s+)?blocked", re.IGNORECASE)
# The ECB answers 404 to a key with no data; Eurostat answers 400 to a code that it lacks.
_NO_SUCH_SERIES = (400, 404)
_PASSING = (429, 500, 502, 503, 504)


class Service(NamedTuple):
    name: str
    sdmx_id: str
    address_variable: str


EUROSTAT = Service("Eurostat", "ESTAT", "MACRORACE_EUROSTAT_URL")
ECB = Service("ECB", "ECB", "MACRORACE_ECB_URL")


class DownloadError(MacroraceError):
    """A service could not be reached, or its answer could not be used."""


class NoSeriesError(DownloadError):
    """The service works, but does not hold the series in a usable form."""


class UnreachableError(DownloadError):
    """The service does not answer, or has shut us out. Asking it for more would be no use."""


@dataclass
class Downloader:
    """Makes one request at a time, as Eurostat asks, and each only once.

    `sources` lists the address of every series received.
    """

    sources: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _clients: dict[Service, Any] = field(default_factory=dict)
    _received: dict[tuple[str, ...], "pd.Series[float] | DownloadError"] = field(
        default_factory=dict
    )
    _dimensions: dict[str, list[str]] = field(default_factory=dict)
    _unreachable: dict[Service, UnreachableError] = field(default_factory=dict)

    def series(self, service: Service, flow: str, *keys: str) -> "pd.Series[float]":
        """The quarterly series under the first of `keys` that the service holds."""
        if (flow, *keys) not in self._received:
            try:
                self._received[flow, *keys] = self._first_held(service, flow, keys)
            except DownloadError as error:
                self._received[flow, *keys] = error
        if isinstance(found := self._received[flow, *keys], DownloadError):
            raise found
        return found

    def key(self, service: Service, flow: str, codes: Mapping[str, str]) -> str:
        """`codes` in the service's own order of dimensions; as given, if it does not tell."""
        if flow not in self._dimensions:
            self._dimensions[flow] = self._structure(service, flow)
        order = self._dimensions[flow]
        if len(order) != len(codes):
            return ".".join(codes.values())
        # A dimension that has been renamed keeps its place among the others that were.
        others = iter([code for name, code in codes.items() if name not in order])
        return ".".join(codes[name] if name in codes else next(others) for name in order)

    def _structure(self, service: Service, flow: str) -> list[str]:
        root = self._client(service).source.url
        url = f"{root}/datastructure/{service.sdmx_id}/{flow}/latest?references=none"
        try:
            order = _dimensions_in(self._get(service, url, _STRUCTURE) or b"")
        except DownloadError:
            order = []
        if not order:
            log.info(
                "%s gave no structure of %s; using the usual order of keys", service.name, flow
            )
        return order

    def _get(self, service: Service, url: str, accept: str = _DATA) -> bytes | None:
        if service in self._unreachable:
            raise self._unreachable[service]
        try:
            return _get(self._client(service), service, url, accept)
        except UnreachableError as error:
            self._unreachable[service] = error
            raise

    def _first_held(self, service: Service, flow: str, keys: tuple[str, ...]) -> "pd.Series[float]":
        client = self._client(service)
        for key in keys:
            log.info("Asking %s for %s/%s", service.name, flow, key)
            # The client's own sending cannot wait for Eurostat's queue, so it only words the query.
            url = client.get("data", flow, key=key, dry_run=True).url
            content = self._get(service, url)
            if content is None:
                continue
            values = _parse(_dequeue(client, service, content), url)
            # A key that is not published may still list its periods, each with no value.
            if not all(is_missing(to_cell(value)) for _, value in values):
                self.sources.append(url)
                return self._quarterly(values, f"{flow}/{key}")
        raise NoSeriesError(f"{service.name} has no data for {flow}/{' or '.join(keys)}.")

    def _client(self, service: Service) -> Any:
        if service not in self._clients:
            try:
                import sdmx
            except ImportError:
                raise InputError(
                    "Downloading needs the sdmx1 package. Run: pip install sdmx1"
                ) from None
            client = self._clients[service] = sdmx.Client(service.sdmx_id)
            if address := os.environ.get(service.address_variable):
                client.source = copy.copy(client.source)
                client.source.url = address.rstrip("/")
        return self._clients[service]

    def _quarterly(self, values: list[tuple[str, str]], key: str) -> "pd.Series[float]":
        try:
            answer = pd.DataFrame(values, columns=["period", "value"])
            sheet = read_sheet(answer, DEFAULTS, frame_name="the answer")
            series = to_periods(observe(sheet, sheet.series[0], key), holes=True)
        except InputError as error:
            raise NoSeriesError(f"The data for {key} cannot be used: {error}") from None
        if series.isna().any():
            gap = series.index[series.isna()][-1]
            self.notes.append(f"{key} is missing in {gap}, so only later quarters are used.")
            series = series[series.index > gap]
        return series

    def close(self) -> None:
        for client in self._clients.values():
            client.session.close()


def _get(client: Any, service: Service, url: str, accept: str = _DATA) -> bytes | None:
    """The answer, or None if there is no such series. A passing fault is tried again."""
    for attempt in range(_TRIES):
        time.sleep(PAUSE * attempt)
        try:
            response = client.session.get(url, headers={"Accept": accept}, timeout=TIMEOUT)
        except OSError as error:  # The errors of `requests` are among these.
            fault: DownloadError = UnreachableError(
                f"{service.name} did not answer at {url} ({type(error).__name__}). Check the "
                "connection, and set HTTPS_PROXY if your network has a proxy."
            )
            continue
        content = _unpacked(bytes(response.content), url)
        if b"<html" in content[:2000].lower() and _BLOCKED.search(content):
            raise UnreachableError(
                f"{service.name} has blocked access from this network, at {url}. Wait, or ask its "
                "support to lift the block."
            )
        if response.status_code == 200:
            return content
        if response.status_code in _NO_SUCH_SERIES:
            return None
        reason = _element("faultstring", content) or response.reason
        fault = DownloadError(
            f"{service.name} answered {response.status_code} ({reason}) to {url}."
        )
        if response.status_code not in _PASSING:
            break
    raise fault


def _unpacked(content: bytes, url: str) -> bytes:
    """Eurostat may compress an answer and send no header that says so."""
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error):
        raise DownloadError(f"The compressed answer from {url} is cut short or damaged.") from None


def _dimensions_in(content: bytes) -> list[str]:
    """The dimensions of a data structure, time aside, in the order of a key."""
    try:
        root = ElementTree.fromstring(content)
    except ElementTree.ParseError:
        return []
    found = [node for node in root.findall(".//{*}DimensionList/{*}Dimension") if node.get("id")]
    found.sort(key=lambda node: node.get("position", "").zfill(3))
    return [node.get("id", "").lower() for node in found]


def _element(name: str, content: bytes) -> str | None:
    """The text of a plain element in one of Eurostat's short SOAP messages."""
    found = re.search(rf"<(?:\w+:)?{name}>\s*([^<\s][^<]{{0,300}})<".encode(), content[:5000])
    return found[1].decode(errors="replace").strip() if found else None


def _dequeue(client: Any, service: Service, content: bytes) -> bytes:
    """The data. Eurostat may queue even a small request, under its rules of fair use."""
    ticket = _element("id", content) if re.search(rb"<(\w+:)?queued>", content[:5000]) else None
    if ticket is None or not re.fullmatch(r"[\w-]+", ticket):
        return content
    root = f"{client.source.url.removesuffix('/sdmx/2.1')}/1.0/async"
    log.info("%s has queued the request; waiting", service.name)
    for _ in range(_POLLS):
        time.sleep(PAUSE)
        status = _element("status", _get(client, service, f"{root}/status/{ticket}") or b"")
        if status == "AVAILABLE" and (data := _get(client, service, f"{root}/data/{ticket}")):
            return data
        if status not in ("SUBMITTED", "PROCESSING"):
            break
    raise DownloadError(f"{service.name} queued a request and did not deliver it ({status}).")


def _parse(content: bytes, url: str) -> list[tuple[str, str]]:
    """The period and value of each observation in an SDMX-ML message that holds one series."""
    import sdmx

    if not content.strip():
        return []
    try:
        message: Any = sdmx.read_sdmx(io.BytesIO(content))
        series = [rows for dataset in message.data for rows in dataset.series.values()]
        values = [(str(row.dimension[0].value), row.value) for rows in series for row in rows]
    except Exception as error:  # The client has no one error for a message that it cannot read.
        raise DownloadError(
            f"The answer from {url} is cut short or is not SDMX data; a proxy or a maintenance "
            "page may be in the way."
        ) from error
    if len(series) > 1:
        raise DownloadError(f"{url} gave {len(series)} series, where one was expected.")
    return values
