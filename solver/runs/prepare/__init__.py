"""From a spec and the archive to a model and a frozen dataset."""
