"""Fixtures for every test: the real data, and archives on a real PostgreSQL."""

import os
from pathlib import Path

import pytest

os.environ["FRAMETIE_OFFLINE"] = "1"


@pytest.fixture(scope="session")
def data():
    """The folder of real observations, which may not be copied into the project."""
    folder = os.environ.get("FRAMETIE_DATA")
    if folder and (Path(folder) / "hipparcos").is_dir():
        return Path(folder).resolve()
    reason = "needs the real data: set FRAMETIE_DATA"
    if os.environ.get("FRAMETIE_REQUIRE_DATA"):
        pytest.fail(reason)
    pytest.skip(reason)
