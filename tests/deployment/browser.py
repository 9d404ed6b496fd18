"""As much of a browser as makes a running dashboard draw its pages."""

import re
import socket
from contextlib import contextmanager

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.jobs import PATIENCE_S


@contextmanager
def new_tab(port, name="127.0.0.1", cookie=None):
    """`name` goes in the Host header, and is never looked up."""
    options = {"additional_headers": cookie and {"Cookie": cookie}, "ping_interval": None}
    with (
        socket.create_connection(("127.0.0.1", port)) as link,
        connect(f"ws://{name}:{port}/_stcore/stream", sock=link, max_size=None, **options) as tab,
    ):
        yield tab


def draw(tab, page="", address="", widgets=()):
    """The elements of a page. `widgets` holds the states of those that were changed."""
    request, elements = BackMsg(), []
    request.rerun_script.SetInParent()
    request.rerun_script.page_name, request.rerun_script.query_string = page, address
    for state in widgets:
        request.rerun_script.widget_states.widgets.add(**state)
    tab.send(request.SerializeToString())
    while not (reply := ForwardMsg.FromString(tab.recv(PATIENCE_S))).HasField("script_finished"):
        elements.append(reply.delta.new_element)
    assert not any(element.HasField("exception") for element in elements)
    return elements


def first_page(port, name="127.0.0.1"):
    """The text of the page's elements."""
    with new_tab(port, name) as tab:
        return "\n".join(map(str, draw(tab)))


def sign_in(tab, user, password):
    """Returns the cookie by which another tab is signed in too."""
    form = draw(tab)
    fields = [each.text_input.id for each in form if each.HasField("text_input")]
    (button,) = (each.button.id for each in form if each.HasField("button"))
    typed = [
        {"id": id, "string_value": text} for id, text in zip(fields, (user, password), strict=True)
    ]
    page = draw(tab, widgets=[*typed, {"id": button, "trigger_value": True}])
    return re.search(r'cookie = "(.*?);', "".join(each.html.body for each in page))[1]
