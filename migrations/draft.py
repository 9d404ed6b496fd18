"""Draft the next migration from what has changed in `archive.schema`: `make migration m="..."`.

Read the draft before you keep it: Alembic takes a renamed column for a new one, and does not see
a change in the text of a check. Migrations only go forward; the way back is a backup.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic.command import revision

from archive.admin.database import engine_for
from archive.db.embedded import EmbeddedServer
from archive.db.migrate import alembic_config, known_revisions, migrate


def draft(message: str) -> None:
    number = f"{len(known_revisions()) + 1:04d}"
    with TemporaryDirectory() as folder, EmbeddedServer(Path(folder)) as server:
        engine = engine_for(server.url())
        with engine.begin() as connection:
            migrate(connection)
            revision(alembic_config(connection), message, autogenerate=True, rev_id=number)
        engine.dispose()


if __name__ == "__main__":
    draft(sys.argv[1])
