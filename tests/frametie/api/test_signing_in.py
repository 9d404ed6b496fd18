"""Signing in to a shared dashboard, against a real server's passwords."""

import ast
import io
from pathlib import Path

import pytest

import dashboard
from frametie import Archive, FrametieError
from frametie.api.admin import signing_in
from frametie.api.admin.signing_in import IDLE_S, Visits
from tests.jobs import eventually
from tests.plain_sql import ask
from tests.sites import PASSWORD, USERS, site_with_roles


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture(scope="module")
def site(server):
    return site_with_roles(server)


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def visits(site, clock):
    visits = Visits(site.anonymous, clock)
    yield visits
    clock.now += 2 * IDLE_S
    visits.find(None)  # which closes them all


def refusal(visits, user, password, address=None):
    with pytest.raises(FrametieError) as refused:
        visits.sign_in(user, password, address)
    return str(refused.value)


def test_each_visitor_is_their_own_user(visits):
    for user, role in USERS.items():
        visit = visits.sign_in(user, PASSWORD, None)
        rights = visits.find(visit.token).archive.roles.mine()
        assert (rights.user, rights.role, rights.is_signed) == (user, role, True)
        assert PASSWORD not in repr(visit)
    assert "nina has no role" in refusal(visits, "nina", PASSWORD)


def test_the_dashboards_own_login_is_lent_to_no_one(visits, monkeypatch, caplog):
    monkeypatch.setenv("PGUSER", "carl")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    for user, password in [("carl", ""), ("", PASSWORD), ("carl", "\0"), ("carl", "wrong")]:
        assert "refused that name and password" in refusal(visits, user, password)
    assert "without a password" in refusal(visits, "postgres", "anything")
    refusal(visits, "secret", "rita")  # typed into the wrong boxes
    assert "has failed" in caplog.text
    assert "secret" not in caplog.text


def test_failures_are_slowed_for_that_name_alone(visits, clock):
    for _ in range(3):
        assert "refused" in refusal(visits, "rita", "wrong")
    for wait_s in (2, 4, 8, 16, 32, 60, 60):
        assert f"Wait {wait_s} s" in refusal(visits, "rita", PASSWORD)
        clock.now += wait_s
        assert "refused" in refusal(visits, "rita", "wrong")
    visits.sign_in("anna", PASSWORD, None)
    clock.now += 60
    visits.sign_in("rita", PASSWORD, None)
    assert "refused" in refusal(visits, "rita", "wrong")


def test_failures_under_many_names_are_slowed_by_their_address(visits):
    for number in range(30):
        refusal(visits, f"guess{number}", "", "one address")
    assert "Wait" in refusal(visits, "anna", PASSWORD, "one address")
    visits.sign_in("anna", PASSWORD, "another")


def test_visits_end_and_give_up_their_connections(visits, clock, site, monkeypatch):
    monkeypatch.setattr(signing_in, "MOST_VISITS_OF_A_USER", 2)
    tokens = []
    for _ in range(3):
        clock.now += 1
        tokens.append(visits.sign_in("rita", PASSWORD, None).token)
    visits.sign_out(tokens[1])
    assert [bool(visits.find(token)) for token in tokens] == [False, False, True]
    clock.now += IDLE_S + 1
    assert visits.find(tokens[2]) is None
    theirs = f"SELECT 1 FROM pg_stat_activity WHERE usename = 'rita' AND datname = '{site.name}'"
    eventually(lambda: not ask(site.superuser, theirs))


def test_a_user_is_added_with_any_password(visits, site, server, cli, monkeypatch):
    password = "p@ss/w:rd #1 100% é &x=1+'"
    monkeypatch.setattr("sys.stdin", io.StringIO(password + "\n"))
    cli("roles", "add", "analyst", "Émile O'Hara", "--db", site.url("olga"))
    ask(site.superuser, """GRANT people TO "Émile O'Hara" """)
    assert visits.sign_in("Émile O'Hara", password, None).archive.roles.mine().role == "analyst"
    assert password not in server.log.read_text()
    with Archive(site.url("carl")) as archive, pytest.raises(FrametieError, match="not allow"):
        archive.roles.add("curator", "friend", password=password)


def test_a_services_password_is_kept_in_its_file(site, tmp_path, monkeypatch):
    file = tmp_path / "pgpass"
    with Archive(site.url("olga")) as archive:
        archive.roles.add("analyst", "service", passfile=file)
        first = file.read_text()
        archive.roles.add("analyst", "service", passfile=file)
        with pytest.raises(FrametieError, match="something else"):
            archive.roles.add("analyst", "other", passfile=file)
    assert (file.read_text(), file.stat().st_mode & 0o777) == (first, 0o600)
    ask(site.superuser, "GRANT people TO service")
    monkeypatch.setenv("PGPASSFILE", str(file))
    with Archive(site.anonymous + "&user=service") as archive:
        assert archive.roles.mine().role == "analyst"


def test_every_cache_of_the_pages_is_keyed_by_its_visitor():
    cached = [
        node
        for path in Path(dashboard.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.FunctionDef)
        and path.name != "connection.py"
        and any("cache" in ast.unparse(each) for each in node.decorator_list)
    ]
    assert cached
    assert [f.name for f in cached if "visitor" not in [each.arg for each in f.args.args]] == []
