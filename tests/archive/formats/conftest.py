import io

import pytest

from archive.formats.registry import ReadOptions, read


@pytest.fixture
def reading():
    """Read some lines in a given format, checking that every one of them is accounted for."""

    def read_lines(format, *lines):
        content = io.BytesIO("".join(line + "\n" for line in lines).encode())
        items = list(read(content, "test", ReadOptions(format))[1])
        assert sum(item.lines for item in items) == len(lines)
        return items

    return read_lines
