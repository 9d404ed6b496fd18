"""Reading a page that AppTest has drawn."""

from dashboard.widgets import HEADINGS


def failed(app):
    return bool(app.exception) or any(each.value == HEADINGS["error"] for each in app.markdown)


def text_of(app):
    return "\n".join(each.value for each in app.text)


def press(app, label):
    (button,) = (each for each in app.button if each.label == label)
    return button.click().run()
