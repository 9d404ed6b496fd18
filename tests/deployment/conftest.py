"""What the tests of deployment need of the machine."""

import os
from pathlib import Path

import pytest

from archive.db.postgres_programs import USER_NAMESPACE, has_user_namespaces


def lacking(reason):
    (pytest.fail if os.environ.get("FRAMETIE_REQUIRE_DEPLOYMENT") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def debian_postgres():
    """The folder of its programs."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        lacking("needs Debian's PostgreSQL: apt-get install postgresql")
    return found[-1].parent


@pytest.fixture(scope="session")
def unprivileged():
    """Words to put before a command, so that it heeds write bits, which root does not."""
    if os.geteuid() != 0:
        return ()
    if not has_user_namespaces():
        lacking("needs an ordinary user, or user namespaces")
    return USER_NAMESPACE
