"""A shared server: users with real passwords, and archives whose owner is no superuser."""

import itertools
from types import SimpleNamespace

from frametie import Archive
from tests.plain_sql import ask

PASSWORD = "hush-7Kq2"
USERS = {"rita": "reader", "anna": "analyst", "carl": "curator"}
NUMBERS = itertools.count()


def add_people(server):
    """Those three; olga, who may create roles; and nina, who has nothing."""
    if ask(server.url(), "SELECT 1 FROM pg_roles WHERE rolname = 'people'"):
        return
    ask(server.url(), "CREATE ROLE people")
    for user in (*USERS, "olga", "nina"):
        ask(server.url(), f"CREATE USER {user} PASSWORD '{PASSWORD}' IN ROLE people")
    ask(server.url(), "ALTER USER olga CREATEROLE")
    rules = server.data / "pg_hba.conf"
    rules.write_text("local all +people scram-sha-256\n" + rules.read_text())
    ask(server.url(), "SELECT pg_reload_conf()")


def empty_site(server, owner):
    add_people(server)
    name = f"site_{next(NUMBERS)}"
    ask(server.url(), f"CREATE DATABASE {name} OWNER {owner}")
    return SimpleNamespace(
        name=name,
        url=lambda user: server.url(name).replace("//postgres@", f"//{user}:{PASSWORD}@"),
        anonymous=server.url(name).replace("//postgres@", "//"),
        superuser=server.url(name),
    )


def site_with_roles(server):
    site = empty_site(server, "olga")
    with Archive(site.url("olga")) as archive:
        for user, role in USERS.items():
            archive.roles.grant(role, user)
    return site
