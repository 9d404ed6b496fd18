"""Reading a page that AppTest has drawn."""

import lxml.html
import pandas as pd

from dashboard.widgets import HEADINGS


def failed(app):
    return bool(app.exception) or any(each.value == HEADINGS["error"] for each in app.markdown)


def text_of(app):
    return "\n".join(each.value for each in app.text)


def press(app, label):
    (button,) = (each for each in app.button if each.label == label)
    return button.click().run()


def fill(app, values):
    """Type in text inputs and choose in select boxes, by their labels."""
    for label, value in values.items():
        (widget,) = (each for each in (*app.text_input, *app.selectbox) if each.label == label)
        widget.set_value(value)
    return app


def tables_of(app):
    """Each of `widgets.text_table`, as a DataFrame of its text."""
    found = []
    for each in app.get("html"):
        heading, *rows = (
            [cell.text_content() for cell in row]
            for row in lxml.html.fromstring(each.proto.body).iter("tr")
        )
        found.append(pd.DataFrame(rows, columns=heading))
    return found
