"""Where the public services are. A variable such as FRAMETIE_MPC_URL overrides an address."""

import os
from typing import Literal
from urllib.parse import urljoin

Service = Literal["CDS", "MPC", "STATIONS", "MPCORB", "SBDB", "RADAR", "GAIA"]

ADDRESSES: dict[Service, str] = {
    "CDS": "https://cdsarc.cds.unistra.fr/ftp/cats/I/239/",
    "MPC": "https://data.minorplanetcenter.net/api/get-obs",
    "MPCORB": "https://minorplanetcenter.net/iau/MPCORB/MPCORB.DAT.gz",
    "SBDB": "https://ssd-api.jpl.nasa.gov/sbdb.api",
    "GAIA": "https://gea.esac.esa.int/tap-server/tap",
}
# These lie beside another, and so follow it to a mirror.
BESIDE: dict[Service, tuple[Service, str]] = {
    "STATIONS": ("MPC", "obscodes"),
    "RADAR": ("SBDB", "sb_radar.api"),
}


def address(service: Service) -> str:
    if given := os.environ.get(f"FRAMETIE_{service}_URL"):
        return given
    if service not in BESIDE:
        return ADDRESSES[service]
    neighbour, name = BESIDE[service]
    try:
        return urljoin(address(neighbour), name)
    except ValueError:  # the download will say what is wrong with it
        return address(neighbour)
