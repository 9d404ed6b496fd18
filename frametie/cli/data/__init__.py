"""Commands for observations: loading, fetching, selecting and curating them."""
