"""A curator's own table of positions: `reader` reads it, as `layout` describes its columns."""
