"""The public services, played on loopback as their documentation describes them. All is invented.

The `script` of the fixture `services` gives a step for each coming request, after which the
server behaves well: a status, a status with headers, the bytes of a reply, None for the right
reply, or one of "cut", "stall", "silence" and "hang up".
"""

import gzip
import io
import json
import re
import sqlite3
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pytest
from astropy.io import votable
from astropy.io.votable.tree import Info

from archive.download import client
from tests.samples import sbdb_reply

ANNEX = b"  7| 10.0000000|-20.0000000| 8000.5000000|-0.01|100.000| 10.00|1\n" * 3
TYCHO = b"  7| 8000.7500000| 10.1234567| -0.7654321|     | 8.20|1| 90.0| 40.0|-0.25|123.45|-1| 80.0| 30.0\n"  # noqa: E501
STATIONS = {
    "089": {"name": "Moved", "longitude": "1.0", "rhocosphi": "0.6", "rhosinphi": "0.8"},
    "ZZ9": {"name": "New", "longitude": "288.87164", "rhocosphi": "0.7398", "rhosinphi": "0.6706"},
    "ZZ8": {"name": "In orbit", "longitude": None, "rhocosphi": None, "rhosinphi": None},
}
RADAR_FIELDS = ["des", "epoch", "value", "sigma", "units", "freq", "rcvr", "xmit", "bp"]
ECHO = ["2004 VB", "2004-11-08 06:30:00", "-1000.5", "0.5", "Hz", "2380", "-1", "-1", "C"]
TAP_ERROR = (
    b'<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3"><RESOURCE type="results">'
    b'<INFO name="QUERY_STATUS" value="ERROR">Maximum execution time reached</INFO>'
    b"</RESOURCE></VOTABLE>"
)


class Request(NamedTuple):
    path: str
    asked: dict  # its JSON body, its form or its query
    headers: dict
    at: float


def optical(body, day=1, **fields):
    given = {"permID": body, "mode": "CCD", "stn": "089", "obsTime": f"2001-02-{day:02}T12:00:00Z"}
    return given | {"ra": "15.51437", "dec": "6.11914", "rmsRA": "0.12", "rmsDec": "0.1"} | fields


def ades_xml(records):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<ades version="2022">']
    for record in records:
        lines += ["<optical>", *(f"  <{k}>{v}</{k}>" for k, v in record.items()), "</optical>"]
    return "\n".join([*lines, "</ades>"])


def mpc_reply(**forms):
    return json.dumps([dict.fromkeys(["XML", "OBS80", "ADES_DF", "OBS_DF"]) | forms, 200]).encode()


class Services(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.script, self.requests, self.finished = [], [], threading.Event()
        self.numbers = {"Holman": "3666", "1979 HP": "3666"}
        self.observations = {}  # by body; one that is not here has a single observation
        self.radar = {}  # rows, by body
        self.tables = {}  # Astropy tables for TAP, by name. SQLite runs the queries.
        self.row_limit = 50_000
        self.mpcorb, self.edition = b"", '"1"'

    def asked(self, path):
        return [request.asked for request in self.requests if request.path.endswith(path)]

    def answer(self, path, asked):
        name = path.rpartition("/")[2]
        if name.startswith("solar_"):
            return gzip.compress(TYCHO if name.startswith("solar_t") else ANNEX)
        if name == "get-obs":
            (body,) = (self.numbers.get(each, each) for each in asked["desigs"])
            records = self.observations.get(body, [optical(body)])
            return mpc_reply(XML=ades_xml(records) if "XML" in asked["output_format"] else None)
        if name == "obscodes":
            return json.dumps(STATIONS).encode()
        if name == "sbdb.api":
            body = self.numbers.get(asked["sstr"], asked["sstr"])
            if not body.isdigit():
                return json.dumps({"message": "specified object was not found"}).encode()
            name = "3666 Holman (1979 HP)" if body == "3666" else body
            return json.dumps(sbdb_reply(name)).encode()
        if name == "sb_radar.api":
            rows = [ECHO, *(row for theirs in self.radar.values() for row in theirs)]
            found = {"fields": RADAR_FIELDS, "data": rows}
            signature = {"source": "NASA/JPL Small-Body Radar Astrometry API", "version": "1.1"}
            return json.dumps({"signature": signature, "count": str(len(rows)), **found}).encode()
        return self.query(asked) if name == "sync" else self.mpcorb

    def query(self, form):
        assert (form["REQUEST"], form["LANG"]) == ("doQuery", "ADQL")
        parts = re.fullmatch(r"SELECT TOP (\d+) (.+) FROM (\S+) (.+)", form["QUERY"])
        top, columns, table = int(parts[1]), parts[2], self.tables[parts[3]]
        with closing(sqlite3.connect(":memory:")) as database:
            table.to_pandas().to_sql("t", database, index_label="place")
            places = database.execute(f"SELECT place FROM t {parts[4]} LIMIT {top}").fetchall()
        found = table if columns == "*" else table[re.split(r", *", columns)]
        limit = min(self.row_limit, int(form["MAXREC"]))
        document = votable.from_table(found[[place for (place,) in places[:limit]]])
        status = "OVERFLOW" if len(places) > limit else "OK"
        document.resources[0].infos.append(Info(name="QUERY_STATUS", value=status))
        document.to_xml(written := io.BytesIO(), tabledata_format="binary2")
        return written.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        is_json = self.headers.get("Content-Type") == "application/json"
        asked = json.loads(body) if is_json else dict(parse_qsl(body or address.query))
        server.requests.append(Request(address.path, asked, dict(self.headers), time.monotonic()))

        step = server.script.pop(0) if server.script else None
        if isinstance(step, int | tuple):
            self.reply(b"", *(step if isinstance(step, tuple) else [step]))
        elif isinstance(step, bytes):
            self.reply(step)
        elif step in (None, "cut", "stall"):
            self.reply_in_range(server.answer(address.path, asked), whole=step is None)
        if step in ("silence", "stall"):
            server.finished.wait(5)

    do_POST = do_GET  # noqa: N815

    def reply_in_range(self, content, whole):
        status, headers = 200, {"ETag": self.server.edition}
        if self.headers.get("If-Range") == self.server.edition:
            start = int(re.fullmatch(r"bytes=(\d+)-", self.headers["Range"])[1])
            headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
            status, content = 206, content[start:]
        headers["Content-Length"] = len(content)
        self.reply(content if whole else content[: len(content) // 2], status, headers)

    def reply(self, content, status=200, headers=()):
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in {"Content-Length": len(content), **dict(headers)}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def services(monkeypatch, tmp_path):
    paths = {"CDS": "cds/", "MPC": "api/get-obs", "SBDB": "sbdb.api", "GAIA": "tap"}
    with Services() as server:
        for name, path in (paths | {"MPCORB": "MPCORB.DAT.gz"}).items():
            url = f"http://127.0.0.1:{server.server_port}/{path}"
            monkeypatch.setenv(f"FRAMETIE_{name}_URL", url)
        for name in ("OFFLINE", "DATA", "CONTACT", "STATIONS_URL", "RADAR_URL"):
            monkeypatch.delenv(f"FRAMETIE_{name}", raising=False)
        monkeypatch.setenv("FRAMETIE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(client, "BACK_OFF_S", (0.01, 0.01))
        monkeypatch.setattr(client, "BETWEEN_REQUESTS_S", 0)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.finished.set()
        server.shutdown()
