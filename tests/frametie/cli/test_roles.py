"""Readers, analysts and curators, each with a real password, under an owner who is no superuser."""

import shutil
import traceback
from types import SimpleNamespace

import psycopg
import pytest

import frametie
from archive.admin.database import open_database
from archive.base.errors import FrametieError
from archive.db import migrate
from solver.spec.text import write_spec
from tests.archives import furnish
from tests.dashboard.conftest import page  # noqa: F401
from tests.dashboard.pages import failed
from tests.jobs import SIMULATED, eventually, started
from tests.plain_sql import ask
from tests.plate_sheets import rows_of, write_sheet
from tests.plates import JD_TT, simulate
from tests.samples import obs80
from tests.sites import PASSWORD, USERS, empty_site

NOT_ALLOWED = "Your role in this archive does not allow that"


@pytest.fixture
def new_site(server, cli):
    """Call it for an archive of that owner's."""

    def new_site(owner):
        site = empty_site(server, owner)

        def run(user, *arguments, status=0):
            printed = cli(*arguments, "--db", site.url(user), status=status)
            assert PASSWORD not in str(printed)
            return printed

        site.run = run
        return site

    return new_site


@pytest.fixture
def site(new_site):
    site = new_site("olga")
    for user, role in USERS.items():
        site.run("olga", "roles", "grant", role, user)
    return site


@pytest.fixture
def spec(write):
    return write("small.toml", write_spec(SIMULATED))


def test_a_reader_reads_and_no_more(site, spec, write, tmp_path, page):  # noqa: F811
    lines = write("a.obs", obs80())
    site.run("carl", "ingest", lines)
    site.run("anna", "solve", spec)
    assert len(site.run("rita", "observations", "--json")["observations"]) == 1
    site.run("rita", "runs", "export", "small", "residuals", "-o", tmp_path / "residuals.csv")
    site.run("rita", "jobs", "list")
    assert ask(site.url("rita"), "SELECT count(*) FROM run_residuals")[0] > 0
    for view in ("compare", "run", "archive", "solve", "curate", "reproduce"):
        assert not failed(page(view, SimpleNamespace(url=site.url("rita")))), view

    for command in (
        ("ingest", write("b.obs", obs80("00002"))),
        ("solve", spec),
        ("solve", spec, "--queue"),
        ("datasets", "save", "mine", "--body", 1),
        ("runs", "delete", "small@1"),
    ):
        assert NOT_ALLOWED in site.run("rita", *command, status=1).err
    for function in ("begin_residuals", "finish_residuals", "stage_residuals"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match="denied for function"):
            ask(site.url("rita"), f"SELECT {function}(1)")
    with frametie.Archive(site.url("rita")) as archive, pytest.raises(FrametieError, match="role"):
        archive.solve(spec)
    assert NOT_ALLOWED in site.run("nina", "runs", "list", status=1).err
    assert "owner" in site.run("rita", "roles", "grant", "curator", "rita", status=1).err


def test_an_analyst_stores_runs_and_simulated_rows(site, spec, write, monkeypatch):
    monkeypatch.setenv("FRAMETIE_USER", "galina")
    site.run("carl", "ingest", write("a.obs", obs80(), obs80()))
    site.run("carl", "curate", "flag", "faint", "--id", 1, "--reason", "so", "--author", "galina")
    site.run("anna", "simulate", spec)
    assert site.run("anna", "solve", spec, "--json")["provenance"]["run_by"] == "anna"
    monkeypatch.setattr("solver.runs.store.storing.LEAST_BATCHES_STAGED", 1)
    site.run("anna", "runs", "repeat", "small")
    site.run("anna", "datasets", "save", "mine", "--body", 1)
    site.run("carl", "solve", spec, "--queue")
    monkeypatch.setenv("FRAMETIE_DB", site.url("anna"))
    with started("worker"):
        eventually(lambda: ask(site.superuser, "SELECT finished_at FROM job")[0])
    assert ask(site.superuser, "SELECT run_by FROM run ORDER BY id") == ["anna", "anna", "carl"]
    authors = "SELECT author FROM curation UNION ALL SELECT saved_by FROM dataset"
    assert ask(site.superuser, authors) == ["carl", "anna"]

    site.run("anna", "runs", "delete", "small@1")
    for command in (
        ("runs", "delete", "small@3"),
        ("ingest", write("b.obs", obs80("00002"))),
        ("curate", "withdraw", "--id", 1, "--reason", "so"),
    ):
        assert NOT_ALLOWED in site.run("anna", *command, status=1).err
    columns = "tt, ra_deg, dec_deg, source_id, line, designation, station, kind, technique, "
    columns += "obs_time, time_scale, bending"
    for statement in (
        f"INSERT INTO observation ({columns}) SELECT {columns} FROM observation WHERE id = 1",
        "INSERT INTO retired VALUES (1, 'withdrawn', 1)",
    ):
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match="only a curator"):
            ask(site.url("anna"), statement)
    everything = [ask(site.superuser, f"SELECT t::text FROM {t} t") for t in ("run", "job")]
    assert PASSWORD not in str(everything)


def test_a_curator_loads_and_corrects(site, tmp_path):
    with open_database(site.url("carl")) as database:
        assert furnish(database.engine, tmp_path).run_by == "carl"
    for act in ("withdraw", "restore"):
        site.run("carl", "curate", act, "--id", 1, "--reason", "so")
    for n, replace in enumerate([(), ("--replace", "remeasured")]):
        rows = rows_of(simulate(120.0, 20.0, JD_TT + n), 1)
        site.run("carl", "plates", "add", write_sheet(tmp_path / f"{n}.csv", rows), *replace)


def test_a_user_has_one_role_until_it_is_revoked(site):
    listed = site.run("olga", "roles", "grant", "reader", "carl", "--json")["roles"]
    assert [each["users"] for each in listed] == [["carl", "rita"], ["anna"], []]
    site.run("olga", "roles", "revoke", "carl")
    assert NOT_ALLOWED in site.run("carl", "runs", "list", status=1).err
    assert "no user" in site.run("olga", "roles", "revoke", 'x"; %s', status=1).err


def test_an_owner_who_cannot_create_roles_is_told_what_to_ask_for(new_site):
    site = new_site("nina")
    told = site.run("nina", "roles", "grant", "reader", "rita", status=1).err
    ask(site.superuser, told.partition("try again:")[2])
    site.run("nina", "roles", "grant", "reader", "rita")
    site.run("rita", "runs", "list")


def test_grants_come_back_after_a_migration_or_a_restore(site, tmp_path, monkeypatch):
    ask(site.superuser, f"DROP OWNED BY frametie_{site.name}_reader")
    site.run("rita", "runs", "list", status=1)
    site.run("olga", "runs", "list")
    site.run("rita", "runs", "list")

    last = migrate.known_revisions()[-1]
    folder = shutil.copytree(migrate.MIGRATIONS, tmp_path / "migrations")
    (folder / "versions" / "9999_add.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9999', '{last}'\n"
        "def upgrade(): op.execute('CREATE TABLE later AS SELECT 7')\n"
    )
    monkeypatch.setattr(migrate, "MIGRATIONS", folder)
    assert "Ask the archive's owner" in site.run("rita", "runs", "list", status=1).err
    site.run("olga", "runs", "list")
    assert ask(site.url("rita"), "TABLE later") == [7]


def test_a_password_is_never_shown(site, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for wrong, message in {
        site.url("rita").replace(PASSWORD, f"{PASSWORD}x"): "password authentication failed",
        site.url("rita").replace(site.name, "absent"): "does not exist",
        f"postgresql://rita:{PASSWORD}": "not of the form",
        f"rita:{PASSWORD}@host/archive": "not of the form",
        f"user=rita password={PASSWORD}": "not of the form",
    }.items():
        with pytest.raises(FrametieError, match=message) as failure:
            open_database(wrong)
        assert PASSWORD not in "".join(traceback.format_exception(failure.value))
    assert PASSWORD not in server.log.read_text()
