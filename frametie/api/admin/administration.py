"""Backups, bundles, and checks of integrity."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from archive.base.errors import FrametieError
from frametie.api.output import writing
from frametie.api.part import Part
from frametie.api.progress import Progress, reporting

if TYPE_CHECKING:
    from frametie.api.admin.results import Backup, Bundle, ImportedRun
    from solver.runs.store.records import Run


class Administration(Part):
    """Backups, bundles, and checks of integrity."""

    def backup(self, path: str | Path, *, progress: Progress = True) -> Backup:
        """Write the whole archive, as of one instant, to a new file.

        It holds every table and the kernels that you registered, but no roles or passwords.
        Others may go on working meanwhile. A file that exists is never replaced.

        >>> archive.backup("archive.backup").runs
        1
        """
        from archive.admin.backup import back_up
        from archive.admin.zip_layout import one_instant
        from frametie.api.admin.results import Backup

        path = Path(path).expanduser()
        if os.path.lexists(path):  # `backup` typed for `restore` must not cost the only copy
            raise FrametieError(f"{path} exists, and a backup never replaces a file.")
        with reporting(progress) as report, one_instant(self._engine) as connection:
            report(f"Writing {path.name}")
            with writing(path) as out:
                return Backup._of(path, back_up(connection, out))

    def restore(self, path: str | Path, *, progress: Progress = True) -> Backup:
        """Fill this archive, which must be new, from a backup: all of it, or nothing.

        The backup may come from an earlier frametie, or from another version of PostgreSQL.

        >>> backup = archive.backup("archive.backup")
        >>> with frametie.Archive("elsewhere") as new:
        ...     new.restore("archive.backup").runs, new.run("simulated/demo").label
        (1, 'simulated/demo@1')
        """
        from archive.admin.backup import restore
        from archive.admin.zip_layout import open_layout
        from frametie.api.admin.results import Backup

        path = Path(path).expanduser()
        with reporting(progress) as report:
            report(f"Restoring {path.name}")
            with open_layout(path, "backup") as reader, self._transaction() as connection:
                restore(connection, reader, self._database.data_folder)
        return Backup._of(path, reader.manifest)

    def bundle(
        self, run: Run | int | str, path: str | Path, *, progress: Progress = True
    ) -> Bundle:
        """Write a run to one file, with all that someone else needs to repeat it.

        That includes the whole of each file that one of its observations came from.

        >>> archive.bundle("simulated/demo", "demo.run")
        <Bundle demo.run: simulated/demo@1>
        """
        from archive.admin.zip_layout import one_instant
        from frametie.api.admin.results import Bundle
        from solver.runs.bundles.writing import write_bundle
        from solver.runs.store.records import get_run

        path = Path(path).expanduser()
        with reporting(progress) as report, one_instant(self._engine) as connection:
            found = get_run(connection, getattr(run, "id", None) or str(run))
            report(f"Writing {path.name}")
            with writing(path) as out:
                manifest = write_bundle(connection, found, out)
        return Bundle(path, found, manifest.tables["source"].rows)

    def import_bundle(self, path: str | Path, *, progress: Progress = True) -> ImportedRun:
        """Add the run in a bundle to this archive, as `imported/NAME`.

        Its observations and starting orbits serve that run alone, so your own datasets stay as
        they are. Importing a run that the archive has changes nothing.

        >>> bundle = archive.bundle("simulated/demo", "demo.run")
        >>> with frametie.Archive("elsewhere") as theirs:
        ...     theirs.import_bundle("demo.run")
        <ImportedRun imported/simulated/demo@1: new>
        """
        from archive.admin.zip_layout import open_layout
        from frametie.api.admin.results import ImportedRun
        from solver.runs.bundles.importing import import_bundle

        path = Path(path).expanduser()
        with reporting(progress) as report:
            report(f"Importing {path.name}")
            with open_layout(path, "bundle") as reader, self._transaction() as connection:
                return ImportedRun(*import_bundle(connection, reader, self._database.data_folder))

    def verify(self, *, progress: Progress = True) -> list[str]:
        """Verify that what is stored is still what was stored. Returns a sentence for each fault.

        Each source is held against its hash and its counts of lines and observations, each run
        against the hashes of its observations and the counts of its residuals, and each kernel
        against its hash.

        >>> archive.verify()
        []
        """
        from archive.admin.integrity import kernel_faults, source_faults
        from archive.admin.zip_layout import one_instant
        from solver.runs.store.integrity import run_faults

        faults: list[str] = []
        with reporting(progress) as report, one_instant(self._engine) as connection:
            report("Verifying the sources")
            faults += source_faults(connection)
            report("Verifying the runs")
            faults += run_faults(connection)
            report("Verifying the kernels")
            faults += kernel_faults(connection)
        return faults

    def revision(self) -> str:
        """The number of the database's schema. Opening an archive has brought that up to date.

        >>> archive.revision() >= "0006"
        True
        """
        from archive.db.migrate import stored_revision

        with self._transaction() as connection:
            return str(stored_revision(connection))

    def url(self) -> str:
        """The database's address, for psql and other programs. It never holds a password.

        The embedded server answers there for as long as some program has the archive open.

        >>> archive.url()
        'postgresql://...'
        """
        return self._database.address()
