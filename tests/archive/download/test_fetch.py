"""Finding and downloading observations. CDS and the MPC are played by a server on loopback."""

import gzip
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from archive.download import client as download
from archive.download.fetch import find_or_fetch
from tests.samples import sbdb_reply

ANNEX = b"  7| 10.0000000|-20.0000000| 8000.5000000|-0.01|100.000| 10.00|1\n" * 3
ERROR_PAGE = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"


def obs80(packed):
    return f"{packed}         C2001 02 03.45678 01 02 03.45 +06 07 08.9".ljust(77) + "089\n"


def mpc_reply(text):
    return json.dumps([{"OBS80": text}, 200]).encode()


class Publisher(BaseHTTPRequestHandler):
    """Acts out the server's `script`, a step for each request, and then behaves well."""

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(json.loads(body) if body else self.path)
        content = gzip.compress(ANNEX)
        if self.path == "/mpc":
            content = mpc_reply(obs80(json.loads(body)["desigs"][0].zfill(5)))
        if self.path.startswith("/sbdb?sstr=3666&full-prec=true"):
            content = json.dumps(sbdb_reply("3666 Holman (1979 HP)")).encode()

        step = self.server.script.pop(0) if self.server.script else content
        if isinstance(step, int):
            self.send_error(step)
        elif isinstance(step, bytes):
            self.reply(step, len(step))
        elif step in ("cut", "stall"):
            self.reply(content[:10], len(content))
        if step in ("silence", "stall"):
            self.server.finished.wait(5)

    def reply(self, content, length):
        self.send_response(200)
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def publisher(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.script, server.requests, server.finished = [], [], threading.Event()
        address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("FRAMETIE_CDS_URL", f"{address}/cds/")
        monkeypatch.setenv("FRAMETIE_MPC_URL", f"{address}/mpc")
        monkeypatch.setenv("FRAMETIE_SBDB_URL", f"{address}/sbdb")
        monkeypatch.setenv("FRAMETIE_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.delenv("FRAMETIE_OFFLINE")
        monkeypatch.delenv("FRAMETIE_DATA", raising=False)
        monkeypatch.setattr(download, "BACK_OFF_S", (0.01, 0.01))
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.finished.set()
        server.shutdown()


def origins(fetched):
    return {found.body: found.origin for found in fetched.found}


def test_downloads_are_cached(publisher):
    reports = []
    fetched = find_or_fetch([4], progress=lambda *report: reports.append(report))
    assert origins(fetched) == {None: "download", 4: "download"}
    assert [found.path.read_bytes() for found in fetched.found] == [ANNEX, obs80("00004").encode()]
    size = len(mpc_reply(obs80("00004")))
    assert reports[-1] == ("(4)", size, size)

    assert origins(find_or_fetch([4])) == {None: "cache", 4: "cache"}
    assert publisher.requests == [
        "/cds/solar_ha.dat.gz",
        {"desigs": ["4"], "output_format": ["OBS80"]},
    ]


def test_the_annex_is_also_tried_without_gz(publisher):
    publisher.script = [404, ANNEX]
    assert find_or_fetch().found[0].path.read_bytes() == ANNEX
    assert publisher.requests == ["/cds/solar_ha.dat.gz", "/cds/solar_ha.dat"]


@pytest.mark.parametrize("fault", [503, 429, "cut", "hang up", "stall"])
def test_a_passing_fault_is_retried(publisher, monkeypatch, fault):
    monkeypatch.setattr(download, "READ_TIMEOUT_S", 0.5)
    publisher.script = [fault]
    assert origins(find_or_fetch([1], annex=False)) == {1: "download"}
    assert len(publisher.requests) == 2


@pytest.mark.parametrize(("script", "why"), [([404], "404"), ([500] * 3, "500")])
def test_one_failure_does_not_stop_the_rest(publisher, script, why):
    publisher.script = list(script)
    fetched = find_or_fetch([1, 2], annex=False)
    assert origins(fetched) == {2: "download"}
    assert why in fetched.missing[0].why
    assert len(publisher.requests) == len(script) + 1


@pytest.mark.parametrize(("fault", "requests"), [("silence", 1), (503, 6)])
def test_a_failing_host_is_not_asked_for_each_body(publisher, monkeypatch, fault, requests):
    monkeypatch.setattr(download, "READ_TIMEOUT_S", 0.5)
    publisher.script = [fault] * 100
    fetched = find_or_fetch(range(1, 13), annex=False)
    assert len(fetched.missing) == 12
    assert len({missing.why for missing in fetched.missing}) == 1
    assert len(publisher.requests) == requests


def test_an_unreachable_host_is_given_up_at_once(monkeypatch):
    monkeypatch.setattr(download, "BACK_OFF_S", (30,))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "FRAMETIE_MPC_URL", f"http://me:secret@127.0.0.1:{deaf.getsockname()[1]}"
        )
        started = time.monotonic()
        fetched = find_or_fetch(range(1, 13))
    assert time.monotonic() - started < 10
    assert origins(fetched) == {None: "download"}
    assert "cannot be reached" in fetched.missing[-1].why
    assert "secret" not in str(fetched)


@pytest.mark.parametrize(
    "reply",
    [
        pytest.param(ERROR_PAGE, id="error page"),
        pytest.param(b"", id="empty"),
        pytest.param(gzip.compress(ANNEX)[:-9], id="cut gzip"),
        pytest.param(ANNEX[:-9], id="cut annex"),
        pytest.param(b"[]", id="no bodies"),
        pytest.param(mpc_reply(None), id="no observations"),
        pytest.param(mpc_reply(obs80("00002")), id="another body"),
    ],
)
def test_a_wrong_reply_is_never_cached(publisher, tmp_path, reply):
    publisher.script = [reply] * 3
    assert [missing.body for missing in find_or_fetch([1]).missing] == [None, 1]
    assert not list(tmp_path.glob("cache/*"))


def test_an_oversized_reply_is_refused(monkeypatch):
    monkeypatch.setattr(download, "LARGEST_REPLY_BYTES", 20)
    assert "more than 20 bytes" in find_or_fetch().missing[0].why


def test_a_bad_address_or_cache_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv("FRAMETIE_CDS_URL", "nonsense")
    (tmp_path / "cache").touch()
    annex, body = find_or_fetch([1]).missing
    assert "https://host/path" in annex.why
    assert "FRAMETIE_CACHE" in body.why


def test_offline_uses_the_cache_and_asks_no_one(publisher, monkeypatch):
    find_or_fetch([1], annex=False)
    monkeypatch.setenv("FRAMETIE_OFFLINE", "1")
    fetched = find_or_fetch([1, 2])
    assert origins(fetched) == {1: "cache"}
    assert all("FRAMETIE_OFFLINE" in missing.why for missing in fetched.missing)
    assert len(publisher.requests) == 1


def test_the_data_folder_comes_first_and_is_searched_by_content(monkeypatch, tmp_path):
    find_or_fetch([1])
    files = {
        "solar_ha.dat": ANNEX,
        "extract": obs80("00001").encode(),
        "whole": ("COD 089\n" + obs80("00001") * 2).replace("\n", "\r\n").encode(),
        "packed.gz": gzip.compress(obs80("A0001").encode()),
        "orbfit": b"version =   2\nEND_OF_HEADER\n! Design\n 2         O A   1990 05 16.03065\n",
        "3.obs80": ERROR_PAGE,
        "damaged.gz": b"\x1f\x8b\x08 and no more",
    }
    (folder := tmp_path / "data" / "deep" / "down").mkdir(parents=True)
    (folder / "loop").symlink_to(tmp_path / "data")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    monkeypatch.setenv("FRAMETIE_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("FRAMETIE_OFFLINE", "1")

    fetched = find_or_fetch([1, 2, 3, 100001])
    names = {found.body: found.path.name for found in fetched.found}
    assert names == {None: "solar_ha.dat", 1: "whole", 2: "orbfit", 100001: "packed.gz"}


def test_a_data_folder_that_is_not_there_is_mentioned(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("FRAMETIE_DATA", str(tmp_path / "typo"))
    assert origins(find_or_fetch()) == {None: "download"}
    assert "typo, which is not a folder" in caplog.text


def test_the_real_files_are_found(data, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DATA", str(data))
    assert origins(find_or_fetch([1, 2, 4, 243])) == dict.fromkeys([None, 1, 2, 4, 243], "data")


def test_the_real_files_pass_as_replies(data, publisher):
    publisher.script = [
        (data / "hipparcos" / "solar_ha.dat.gz").read_bytes(),
        mpc_reply((data / "ground" / "eros.obs80").read_text()),
    ]
    assert find_or_fetch([433]).missing == []


def test_the_command_loads_a_bodys_observations_and_orbit(cli, publisher):
    assert [each["origin"] for each in cli("fetch", 3666, "--json")["loaded"]] == ["download"] * 2
    assert cli("orbits", "show", "Holman", "--json")["orbits"][0]["h_mag"] == 14.2
    assert cli("fetch", "1979 HP").out.count("already loaded") == 2
    assert len(publisher.requests) == 2
    cli("fetch", 3666, "--only", "orbits", "--refresh")
    assert len(publisher.requests) == 3
    assert "holds no orbit" in cli("fetch", 3667, "--only", "orbits", status=1).err
