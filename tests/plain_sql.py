"""Asking the database directly, past all of our code."""

import psycopg


def ask(url, statement):
    """The first column of the answer, if there is one."""
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return [row[0] for row in cursor] if cursor.description else None
