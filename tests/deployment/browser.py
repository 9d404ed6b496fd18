"""As much of a browser as makes a running dashboard draw its first page."""

import socket

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.jobs import PATIENCE_S


def first_page(port, name="127.0.0.1"):
    """The text of the page's elements. `name` goes in the Host header, and is never looked up."""
    request, elements = BackMsg(), []
    request.rerun_script.SetInParent()
    with (
        socket.create_connection(("127.0.0.1", port)) as link,
        connect(f"ws://{name}:{port}/_stcore/stream", sock=link, max_size=None) as stream,
    ):
        stream.send(request.SerializeToString())
        while not (reply := ForwardMsg.FromString(stream.recv(PATIENCE_S))).HasField(
            "script_finished"
        ):
            elements.append(reply.delta.new_element)
    assert not any(element.HasField("exception") for element in elements)
    return "\n".join(map(str, elements))
