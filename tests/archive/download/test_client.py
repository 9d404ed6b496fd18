"""Getting files from services that throttle, stall, fail and send the wrong thing."""

import gzip
import os
import socket
import time
from email.utils import formatdate
from importlib.metadata import version

import pytest

from archive.download import client
from archive.download.cache import data_folder, obtain
from archive.download.client import Downloader, DownloadError
from archive.download.local_files import LocalFiles
from archive.download.publishers import cds, jpl, mpc
from tests.archive.reference.test_orbits import MPCORB
from tests.samples import obs80
from tests.services import ANNEX, ades_xml, mpc_reply, optical

ERROR_PAGE = b"<!DOCTYPE html><html><body>Down for maintenance</body></html>"
NOWHERE = LocalFiles(None)

pytestmark = pytest.mark.usefixtures("services")


def get(*wanted, refresh=False):
    """For each: the file and where it came from, or why it could not be had."""

    def one(each):
        try:
            return obtain(each, downloader, lambda *_: None, refresh, update=True)
        except DownloadError as error:
            return str(error)

    with Downloader() as downloader:
        return list(map(one, wanted))


def bodies(*numbers, local=NOWHERE):
    return [mpc.observations(str(number), local) for number in numbers]


def origins(results):
    return [getattr(each, "origin", None) for each in results]


def test_the_requests_are_the_documented_ones_and_are_made_once(services, monkeypatch):
    monkeypatch.setenv("FRAMETIE_CONTACT", "curator@example.org")
    wanted = [cds.annex("solar_ha.dat", NOWHERE), *bodies(4), jpl.orbit("4"), jpl.radar("2004 VB")]
    assert get(*wanted)[0].path.read_bytes() == ANNEX
    assert origins(get(*wanted)) == ["cache"] * 4
    assert [request[:2] for request in services.requests] == [
        ("/cds/solar_ha.dat.gz", {}),
        ("/api/get-obs", {"desigs": ["4"], "output_format": ["XML"]}),
        ("/sbdb.api", {"sstr": "4", "full-prec": "true", "phys-par": "true", "cov": "mat"}),
        ("/sb_radar.api", {"coords": "1"}),
    ]
    agents = {request.headers["User-Agent"] for request in services.requests}
    assert agents == {f"frametie/{version('frametie')} (curator@example.org)"}


def test_the_annex_is_also_tried_without_gz(services):
    services.script = [404, ANNEX]
    assert get(cds.annex("solar_ha.dat", NOWHERE))[0].path.read_bytes() == ANNEX
    assert services.requests[-1].path == "/cds/solar_ha.dat"


def test_80_columns_serve_if_there_is_no_ades(services):
    services.script = [mpc_reply(), mpc_reply(OBS80=obs80())]
    assert get(*bodies(1))[0].path.read_text() == obs80() + "\n"
    assert services.asked("get-obs")[-1]["output_format"] == ["OBS80"]


@pytest.mark.parametrize("fault", [503, 429, "cut", "hang up", "stall"])
def test_a_passing_fault_is_retried(services, monkeypatch, fault):
    monkeypatch.setattr(client, "READ_TIMEOUT_S", 0.5)
    services.script = [fault]
    assert (origins(get(*bodies(1))), len(services.requests)) == (["download"], 2)


def test_requests_keep_their_distance_and_wait_as_they_are_told(services, monkeypatch):
    monkeypatch.setattr(client, "BETWEEN_REQUESTS_S", 0.2)
    services.script = [(429, {"Retry-After": 1})]
    get(*bodies(1, 2))
    refused, again, following = (request.at for request in services.requests)
    assert again - refused >= 1
    assert following - again >= 0.2


def test_a_host_that_asks_for_a_long_pause_is_left_alone(services):
    services.script = [(503, {"Retry-After": formatdate(time.time() + 3600, usegmt=True)})]
    assert all("a pause of 60 minutes" in why for why in get(*bodies(1, 2)))
    assert len(services.requests) == 1


@pytest.mark.parametrize(
    ("script", "why"), [([404], "404"), ([500] * 3, "500"), (["silence"], "did not answer")]
)
def test_a_failure_loses_only_its_own_body(services, monkeypatch, script, why):
    monkeypatch.setattr(client, "READ_TIMEOUT_S", 0.5)
    services.script = script * 2
    first, second, third = get(*bodies(1, 2, 3))
    assert why in first
    assert (second, third.origin) == (first, "download")
    assert len(services.requests) == 2 * len(script) + 1


@pytest.mark.parametrize(("fault", "requests"), [("silence", 3), (503, 9)])
def test_a_failing_host_is_not_asked_for_each_body(services, monkeypatch, fault, requests):
    monkeypatch.setattr(client, "READ_TIMEOUT_S", 0.3)
    services.script = [fault] * 100
    assert len(set(get(*bodies(*range(1, 13))))) == 1
    assert len(services.requests) == requests


def test_an_unreachable_host_is_given_up_at_once(monkeypatch):
    monkeypatch.setattr(client.time, "sleep", lambda _: pytest.fail("it waited"))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        monkeypatch.setenv("FRAMETIE_MPC_URL", f"http://me:secret@127.0.0.1:{port}")
        (why,) = set(get(*bodies(1, 2)))
    assert "cannot be reached" in why
    assert "secret" not in why


@pytest.mark.parametrize(
    "reply",
    [
        pytest.param(ERROR_PAGE, id="error page"),
        pytest.param(b"", id="empty"),
        pytest.param(gzip.compress(ANNEX)[:-9], id="cut gzip"),
        pytest.param(ANNEX[:-9], id="cut annex"),
        pytest.param(b"[]", id="no bodies"),
        pytest.param(b"{}", id="no stations"),
        pytest.param(b'{"count": "2", "fields": ["des"], "data": [["1"]]}', id="cut radar"),
        pytest.param(mpc_reply(), id="no observations"),
        pytest.param(mpc_reply(OBS80=obs80("00002")), id="another body"),
        pytest.param(mpc_reply(XML=ades_xml([optical("2")])), id="another body in ADES"),
        pytest.param(mpc_reply(XML=ades_xml([optical("1")])[:-9]), id="cut ADES"),
    ],
)
def test_a_wrong_reply_is_never_cached(services, tmp_path, reply):
    services.script = [reply] * 20
    annexes = [cds.annex(name, NOWHERE) for name in cds.FILES]
    others = [jpl.orbit("1"), jpl.radar("1"), mpc.stations(), mpc.mpcorb(NOWHERE)]
    assert not any(origins(get(*annexes, *bodies(1), *others)))
    assert not list(tmp_path.glob("cache/*"))


def test_a_service_is_quoted():
    assert "(specified object was not found)" in get(jpl.orbit("Cerse"))[0]


def test_an_oversized_reply_is_refused(monkeypatch):
    monkeypatch.setattr(client, "LARGEST_REPLY_BYTES", 20)
    assert "more than 20 bytes" in get(*bodies(1))[0]


def test_a_bad_address_or_cache_is_explained(monkeypatch, tmp_path):
    monkeypatch.setenv("FRAMETIE_SBDB_URL", "nonsense")
    (tmp_path / "cache").touch()
    orbit, body = get(jpl.orbit("1"), *bodies(1))
    assert "https://host/path" in orbit
    assert "FRAMETIE_CACHE" in body


def test_an_old_download_is_renewed_or_else_serves(services, monkeypatch, caplog):
    def aged():
        os.utime(first.path, (0, 0))
        return origins(get(*bodies(1)))

    (first,) = get(*bodies(1))
    assert aged() == ["download"]
    services.script = [404]
    assert aged() == ["cache"]
    assert "The earlier download of (1) is used" in caplog.text
    monkeypatch.setenv("FRAMETIE_OFFLINE", "1")
    assert aged() == ["cache"]
    assert "FRAMETIE_OFFLINE" in get(*bodies(1), refresh=True)[0]
    assert len(services.requests) == 3


@pytest.mark.parametrize("new_edition", [False, True])
def test_a_large_file_goes_on_from_where_it_broke_off(services, new_edition):
    services.mpcorb = gzip.compress(f"{MPCORB}\n".encode())
    services.script = ["cut", 404]
    assert "404" in get(mpc.mpcorb(NOWHERE))[0]
    half = len(services.mpcorb) // 2
    if new_edition:
        services.mpcorb, services.edition = gzip.compress(f"News\n{MPCORB}\n".encode()), '"2"'
    assert get(mpc.mpcorb(NOWHERE))[0].path.read_bytes() == services.mpcorb
    assert services.requests[-1].headers["Range"] == f"bytes={half - 1}-"


def test_the_data_folder_comes_first_and_is_searched_by_content(monkeypatch, tmp_path):
    get(*bodies(1))
    files = {
        "solar_ha.dat": ANNEX,
        "extract": obs80("00001").encode(),
        "whole": ("COD 089\n" + f"{obs80('00001')}\n" * 2).replace("\n", "\r\n").encode(),
        "packed.gz": gzip.compress(obs80("A0001").encode()),
        "orbfit": b"version =   2\nEND_OF_HEADER\n! Design\n 2         O A   1990 05 16.03065\n",
        "3.obs80": ERROR_PAGE,
        "damaged.gz": b"\x1f\x8b\x08 and no more",
    }
    (folder := tmp_path / "data" / "deep" / "down").mkdir(parents=True)
    (folder / "loop").symlink_to(tmp_path / "data")
    for name, content in files.items():
        (folder / name).write_bytes(content)
    monkeypatch.setenv("FRAMETIE_OFFLINE", "1")

    local = LocalFiles(tmp_path / "data")
    *found, missing = get(cds.annex("solar_ha.dat", local), *bodies(1, 2, 100001, 3, local=local))
    assert [each.path.name for each in found] == ["solar_ha.dat", "whole", "orbfit", "packed.gz"]
    assert "no local copy" in missing


def test_a_data_folder_that_is_not_there_is_mentioned(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("FRAMETIE_DATA", str(tmp_path / "typo"))
    assert data_folder() is None
    assert "typo, which is not a folder" in caplog.text


@pytest.mark.parametrize("name", cds.FILES)
def test_the_real_annexes_pass_as_replies(data, services, name):
    services.script = [(data / f"hipparcos/{name}.gz").read_bytes()]
    assert origins(get(cds.annex(name, NOWHERE))) == ["download"]


def test_real_observations_are_found_and_pass_as_replies(data, services):
    services.script = [
        mpc_reply(OBS80=(data / "ground/eros.obs80").read_text()),
        (data / "near_earth/eros.radar.json").read_bytes(),
    ]
    assert origins(get(*bodies(433), jpl.radar("433"))) == ["download"] * 2
    assert origins(get(*bodies(1, 2, 4, 243, local=LocalFiles(data)))) == ["data"] * 4
