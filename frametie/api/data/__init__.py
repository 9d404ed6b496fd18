"""The API for observations: loading, fetching, selecting and curating them."""
