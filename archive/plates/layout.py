"""Where a reduction's stars and bodies lie in its tangent plane, for drawing."""

import numpy as np

from archive.plates.reduction.projection import Plane, direction
from archive.plates.reports import Data


def in_tangent_plane(reduction: Data) -> list[Data]:
    """A reduction of `describe_plate`: its stars, then its positions, with ξ and η added."""
    images = [*reduction["stars"], *reduction["positions"]]
    plane = Plane(direction(reduction["tangent_ra_deg"], reduction["tangent_dec_deg"]))
    places = direction([each["ra_deg"] for each in images], [each["dec_deg"] for each in images])
    arcmin = np.degrees(plane.project(places)) * 60
    return [
        image | {"xi_arcmin": xi, "eta_arcmin": eta}
        for image, (xi, eta) in zip(images, arcmin.tolist(), strict=True)
    ]
