"""The register of planetary ephemerides."""

from sqlalchemy import Connection, insert, select, update

from archive.base.errors import FrametieError
from archive.db.sources import lock_for_writing
from archive.formats.kernels import Kernel
from archive.schema.reference import ephemeris, ephemeris_constant


def register_kernel(connection: Connection, kernel: Kernel) -> None:
    """Insert if new, accept if identical (noting where the file now is), refuse if different."""
    lock_for_writing(connection)
    known = {each.name: each for each in list_kernels(connection)}.get(kernel.name)
    if known is None:
        columns = {name: value for name, value in vars(kernel).items() if name != "constants"}
        new_id = connection.scalar(insert(ephemeris).values(columns).returning(ephemeris.c.id))
        rows = [{"name": name, "value": value} for name, value in kernel.constants.items()]
        connection.execute(insert(ephemeris_constant).values(ephemeris_id=new_id), rows)
    elif (known.sha256, known.constants) != (kernel.sha256, kernel.constants):
        raise FrametieError(
            f"The ephemeris {kernel.name} is already registered with another kernel or other "
            "constants. Earlier runs depend on it, so choose a new name."
        )
    elif known.path is not None:
        moved = update(ephemeris).where(ephemeris.c.name == kernel.name).values(path=kernel.path)
        connection.execute(moved)


def list_kernels(connection: Connection) -> list[Kernel]:
    constants: dict[int, dict[str, float]] = {}
    for ephemeris_id, name, value in connection.execute(select(ephemeris_constant)):
        constants.setdefault(ephemeris_id, {})[name] = value
    return [
        Kernel(row.name, row.sha256, row.path, row.first_jd, row.last_jd, constants[row.id])
        for row in connection.execute(select(ephemeris).order_by(ephemeris.c.name))
    ]


def get_kernel(connection: Connection, name: str) -> Kernel:
    kernels = {kernel.name: kernel for kernel in list_kernels(connection)}
    if name.lower() not in kernels:
        raise FrametieError(
            f"No ephemeris is called {name!r}; there are {', '.join(kernels)}. "
            "Register another with `frametie ephemeris add`."
        )
    return kernels[name.lower()]
