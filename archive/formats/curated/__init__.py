"""A curator's own table of observations, whose headings may be anything.

A table is read in three steps.

1. `columns` surveys its headings and first rows, together with what the curator has said
   (`mapping`). Before that, `unpacking` parts any cells that hold several values.
2. `layout` settles how every row is to be read: the time (`time_columns`, `time_scales`,
   `instants`), the place (`place_columns`) and the body (`body_columns`). Then it looks for
   whatever else could change them: things that are given twice (`contradictions`), unused columns
   (`leftovers`, `qualifiers`) and prose (`remarks`).
3. `reader` turns each row into a record, with the help of `times` and `abscissae`.

A *key*, such as "ra" or "jd", is our name for what a column holds. A *doubt* stops the load, and
names the option that settles it.
"""
