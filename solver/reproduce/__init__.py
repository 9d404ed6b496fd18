"""The papers' tables and figures beside ours, a paper to a file."""
