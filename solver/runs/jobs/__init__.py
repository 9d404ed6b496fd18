"""The queue of solves, and its workers."""
