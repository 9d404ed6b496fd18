"""Reading a page that AppTest has drawn."""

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
