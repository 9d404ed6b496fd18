"""The kinds of file that hold a table. `archive.formats.tables` is the way in."""
