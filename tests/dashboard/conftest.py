import pytest
from streamlit.testing.v1 import AppTest


@pytest.fixture
def page(monkeypatch):
    """Call it with a view's name, a Database and the parts of an address, for the drawn page."""

    def draw(view, database, /, **address):
        monkeypatch.setenv("FRAMETIE_DB", database.url)
        script = (
            f"from dashboard.views import {view}\n"
            "from dashboard.widgets import errors_as_messages\n"
            f"with errors_as_messages(): {view}.show()"
        )
        app = AppTest.from_string(script, default_timeout=120)
        app.query_params.update(address)
        return app.run()

    return draw
