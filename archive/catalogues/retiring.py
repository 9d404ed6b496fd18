"""Taking a catalogue out of use. Its stars stay, for the reductions that were made with it."""

from sqlalchemy import Connection, delete, func, insert, select

from archive.base.errors import FrametieError
from archive.catalogues.lookup import Catalogue
from archive.db.sources import current_user, lock_for_writing
from archive.schema.catalogues import cross_id, retired_catalogue
from archive.schema.plates import exposure, plate, reduction


def retire(connection: Connection, catalogue: Catalogue, reason: str) -> int:
    """Returns how many exposures have their newest reduction by it."""
    if not reason.strip():
        raise FrametieError("The reason is blank.")
    lock_for_writing(connection)
    row = {"catalogue_id": catalogue.id, "reason": reason.strip(), "retired_by": current_user()}
    connection.execute(insert(retired_catalogue), row)
    # Its names must no longer lead to the stars of other catalogues.
    its_names = (cross_id.c.catalogue_id == catalogue.id) | (cross_id.c.matched_in == catalogue.id)
    connection.execute(delete(cross_id).where(its_names))
    newest = select(func.max(reduction.c.id)).group_by(reduction.c.exposure_id).correlate(None)
    resting = select(func.count()).select_from(reduction.join(exposure).join(plate))
    return connection.execute(
        resting.where(
            reduction.c.id.in_(newest),
            reduction.c.catalogue_id == catalogue.id,
            plate.c.replaced_in.is_(None),
        )
    ).scalar_one()
