"""What builds the manual in docs/: its generated references and its figures."""
