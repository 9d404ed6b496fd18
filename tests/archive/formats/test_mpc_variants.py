"""What the MPC and its observers really send: reports, replies, labels and converted records."""

import json
from pathlib import Path

import pytest

from archive.base.errors import Problem
from archive.base.record import Record
from archive.formats.mpc.mpc_codes import CATALOGUES, catalogue_named
from tests.samples import obs80

CASES = Path(__file__).parents[2] / "cases" / "mpc"
IN_SPACE = "1 - 5634.1734 - 2466.2657 + 3038.3924"
ADES = {"permID": "4", "mode": "CCD", "stn": "089", "obsTime": "2020-02-16T12:00:00Z"}
ADES |= {"ra": "40.79217", "dec": "9.50558", "rmsRA": "0.05", "rmsDec": "0.07"}


def records(items):
    return [item for item in items if isinstance(item, Record)]


def second(first, note, place):
    return f"{first[:14]}{note}{first[15:32]}{place:<45}{first[77:]}"


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("deleted_satellite.obs", [], [("ccd", None)]),
        ("report_with_trailer.txt", [], [("ccd", "Gaia2")]),
        ("temporary_label.obs", ["--body", "4"], [("ccd", None)]),
        ("service_reply.json", [], [("ccd", None)]),
        ("notes_d_and_z.obs", [], [("photographic", None), ("ccd", None)]),
    ],
)
def test_the_cases(cli, archive, name, options, expected):
    (loaded,) = cli("ingest", CASES / name, *options, "--json")["loaded"]
    rows = archive.observations(bodies=4)
    rows.sort("tt")
    assert (
        list(zip(rows["technique"].tolist(), rows["catalogue"].tolist(), strict=True)) == expected
    )
    assert rows["ra_deg"][0] == pytest.approx(40.792167, abs=1e-6)
    assert ("withdrawn" in str(loaded["counts"])) == name.startswith("deleted")


@pytest.mark.parametrize(("converted", "usual"), [("Tt", "Ss"), ("Ww", "Vv"), ("xx", "xs")])
def test_a_converted_pair_reads_as_the_usual_one(reading, converted, usual):
    roving = usual == "Vv"
    place = "1 253.125450 +32.320820   100" if roving else IN_SPACE

    def pair(notes):
        first = obs80(note=notes[0], station="247" if roving else "C51")
        return reading("obs80", first, second(first, notes[1], place))

    assert pair(converted) == pair(usual) == records(pair(usual))


def test_t_alone_is_still_a_transit_circle(reading):
    assert reading("obs80", obs80(note="T"))[0].technique == "transit_circle"


def test_each_header_holds_for_its_own_report(reading, caplog):
    with_mag = obs80()[:65] + "12.3 " + obs80()[70:]
    items = reading(
        "obs80",
        *("Dear colleagues,", "COD 089", "NET USNO-B1.0", "BND R", with_mag, obs80(catalogue="q")),
        *(obs80(station="568"), obs80(), "----- end -----", "And from last night:"),
        *("COD 568", obs80(station="568"), "NET Our own", obs80(station="568"), "Clear skies!"),
    )
    found = records(items)
    assert [r.catalogue for r in found] == ["USNOB1", "UCAC4", None, "USNOB1", None, None]
    assert (found[0].band, found[1].band, found[-1].spare) == ("R", None, {"net": "Our own"})
    assert "NET Our own" in caplog.text
    assert not any(isinstance(item, Problem) for item in items)


def test_a_line_cut_short_is_not_taken_for_the_letter(reading):
    *_, last = reading("obs80", "COD 089", obs80(), obs80("     MYOBJ")[:25])
    assert "25 columns" in last.cause


@pytest.mark.parametrize(
    ("written", "name"),
    [
        *(("GAIA DR2", "Gaia2"), ("Gaia-EDR3", "Gaia3E"), ("UCAC-4", "UCAC4"), ("V", "Gaia2")),
        *(("USNO-SA2.0", "USNOSA2"), ("Tycho-2", "Tyc2"), ("GSC-1.0", "GSC1.0")),
        *(("Gaia", None), ("UCAC-4, Gaia DR2", None)),
    ],
)
def test_catalogues_as_observers_spell_them(written, name):
    assert catalogue_named(written) == name


def test_every_catalogue_is_known_by_its_own_name():
    assert [catalogue_named(name) for name in CATALOGUES.values()] == list(CATALOGUES.values())


def test_one_body_is_not_given_to_two_labels(cli, write):
    assert "--body" in cli("ingest", CASES / "temporary_label.obs", status=1).err
    path = write("two.obs", obs80("     MY0001"), obs80("     MY0002"), obs80("00002"))
    refusal = cli("ingest", path, "--body", 4, status=1).err
    assert "line 2: --body names the object MY0001" in refusal
    assert "line 3" not in refusal


def test_a_label_in_ades(archive, write):
    row = {"trkSub": "MY1"} | {key: value for key, value in ADES.items() if key != "permID"}
    archive.load(write("a.psv", "|".join(row), "|".join(row.values())), body="Vesta")
    assert len(archive.observations(bodies=4)) == 1


XML = "<ades><optical>" + "".join(f"<{k}>{v}</{k}>" for k, v in ADES.items()) + "</optical></ades>"
ROW = {key.lower(): value for key, value in ADES.items()} | {"ra": 40.79217, "mag": None}


@pytest.mark.parametrize(
    "reply", [[{"OBS80": obs80(), "XML": XML}, 200], [{"ADES_DF": [ROW]}], [ROW]]
)
@pytest.mark.parametrize("indent", [None, 2])
def test_a_reply_gives_ades_with_its_errors(reading, reply, indent):
    (record,) = records(reading(None, *json.dumps(reply, indent=indent).splitlines()))
    assert (record.ra_deg, record.rms_ra_mas, record.rms_dec_mas) == (40.79217, 50, 70)


def test_a_damaged_reply(cli, write):
    reply = json.dumps([{"OBS_DF": [{"obs80": obs80()}, {"obs80": obs80(ra="25 00 00")}]}])
    assert "line 2: right ascension" in cli("ingest", write("a.json", reply), status=1).err
    assert "not a whole reply" in cli("ingest", write("b.json", reply[:-9]), status=1).err
