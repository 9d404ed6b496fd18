import json
import subprocess
import sys
from pathlib import Path

import pytest

import frametie
from tests.samples import obs80

FRAMETIE = Path(sys.executable).with_name("frametie")


def test_demo_with_the_real_data(cli, data, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DATA", str(Path(data)))
    out, err = cli("demo")
    assert "No file for (3), (6)" in err
    assert "Batrakov 1999, 8 IV" in out
    assert "At 1988-10-01" in out
    assert "Folkner 1994" in out
    assert "4,199" in out
    assert "7,457" in out
    again = cli("demo", "--json")
    assert (again["simulated"], again["version"], again["equations"]) == (False, 2, 4199)


def test_demo_with_part_of_the_data(cli, data, monkeypatch):
    monkeypatch.setenv("FRAMETIE_DATA", str(data / "ground"))
    result = cli("demo", "--json")
    assert (result["simulated"], result["equations"]) == (False, 1400)


def test_demo_without_data_is_simulated_and_stays_apart(cli, monkeypatch):
    monkeypatch.delenv("FRAMETIE_DATA", raising=False)
    out, err = cli("demo")
    assert "SIMULATED" in err
    assert out.startswith("SIMULATED")
    assert "injected" in out

    result = cli("demo", "--json")
    assert result["simulated"]
    for name, truth in result["spec"]["campaign"]["truth"].items():
        fitted = result["parameters"][name]
        assert fitted["value"] == pytest.approx(truth, abs=3.5 * fitted["sigma"])
    assert sum(source["simulated"] for source in cli("sources", "--json")["sources"]) == 1
    assert "no observation to fit" in cli("solve", "batrakov/table8-4", status=1).err

    assert cli("runs", "list").out.count("SIMULATED") == 2
    assert "snapshot_sha256" in cli("runs", "show", "simulated/demo@1").out
    assert cli("runs", "repeat", 1, "--json")["parameters"] == result["parameters"]
    assert "There is no run" in cli("runs", "show", "simulated/demo@9", status=1).err


def test_a_users_own_kernel(cli, data):
    cli("ephemeris", "add", data / "ephemerides/de405.bsp")
    assert (
        "already registered"
        in cli("ephemeris", "add", data / "ephemerides/de200.bsp", "--name", "de405", status=1).err
    )
    cli("ingest", data / "hipparcos/solar_ha.dat.gz")
    result = cli("solve", "batrakov/table6-1", "--ephemeris", "DE405", "--json")
    assert result["warnings"] == ["de405 has no mass for 7, 324: left out as perturbers."]
    assert abs(result["parameters"]["eps_y"]["value"]) < 8  # DE405, unlike DE200, is near the ICRF
    assert "No difference from Folkner 1994 is given" in cli("runs", "show", 1).out


def test_one_bad_file_does_not_stop_the_others(cli, write):
    bad, good = write("bad.obs", obs80(), obs80(ra="25 00 00.000")), write("good.obs", obs80())
    out, err = cli("ingest", bad, "absent.obs", good, status=1)
    assert f"{bad}, line 2" in err
    assert "absent.obs" in err
    assert out.splitlines()[0] == f"{good}: 1 observation from 1 line of obs80"


def test_a_preset_can_be_copied_and_edited(cli, write):
    assert "batrakov/table9-4" in cli("presets").out
    spec = write("mine.toml", cli("presets", "simulated/demo").out.replace("seed = 1", "seed = 2"))
    assert cli("solve", spec, "--json")["name"] == "mine"


def test_the_embedded_server_keeps_its_data_between_processes(tmp_path, write):
    def run(*arguments):
        return subprocess.run(
            [FRAMETIE, *arguments], capture_output=True, text=True, check=True
        ).stdout

    folder, path = tmp_path / "my archive", write("a.obs", obs80())
    run("--db", folder, "ingest", path)
    assert json.loads(run("ingest", path, "--db", folder, "--json"))["loaded"][0]["new"] is False


def test_help_imports_nothing_heavy():
    code = (
        "import sys, frametie.cli.main; sys.exit(len({'numpy', 'sqlalchemy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_solve_imports_no_tables():
    code = (
        "import sys, frametie.cli.analysis.report, solver.runs.solve; "
        "print(*{'astropy.table', 'pandas', 'scipy.special'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""


def test_the_python_api(db, write):
    with frametie.Archive(db.url) as archive:
        path = write("a.obs", obs80())
        assert [archive.ingest(path), archive.ingest(path)] == [1, 0]
        run = archive.solve("simulated/demo")
        assert isinstance(run, frametie.Run)
        assert archive.run(run.label).parameters == archive.runs()[0].parameters == run.parameters
        with pytest.raises(frametie.FrametieError):
            archive.run(99)


def test_a_deleted_run_gives_back_its_space_but_not_its_version(cli, connection):
    def scalar(query):
        with connection.begin():
            return connection.exec_driver_sql(query).scalar()

    cli("solve", "simulated/demo")
    cli("runs", "repeat", 1)
    assert scalar("SELECT pg_relation_size('residual_2')") > 300_000
    assert "Say which version" in cli("runs", "delete", "simulated/demo", status=1).err
    cli("runs", "delete", "simulated/demo@2")
    assert scalar("SELECT to_regclass('residual_2')") is None
    assert cli("runs", "repeat", 1, "--json")["version"] == 3
    cli("runs", "delete", 1, 3)
    assert scalar("SELECT count(*) FROM snapshot") == scalar("SELECT count(*) FROM residual") == 0
