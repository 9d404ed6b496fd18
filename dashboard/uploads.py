"""Uploaded files on disk under their own names, which the archive keeps."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamlit.runtime.uploaded_file_manager import UploadedFile

from frametie import FrametieError

LONGEST_NAME_BYTES = 255


def safe_name(name: str) -> str:
    """A browser may send any name. A long one keeps its end, which says what kind of file it is."""
    last = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1])).strip()
    short = last.encode()[-LONGEST_NAME_BYTES:].decode(errors="ignore")
    return short if short.strip(".") else "upload"


@contextmanager
def on_disk(upload: UploadedFile) -> Iterator[Path]:
    """Errors name the file without its temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, safe_name(upload.name))
        path.write_bytes(upload.getvalue())
        try:
            yield path
        except FrametieError as error:
            raise FrametieError(str(error).replace(folder + os.sep, "")) from None
