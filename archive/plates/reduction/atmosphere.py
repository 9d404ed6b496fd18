"""From a catalogue's directions to those from which the light reached the telescope, and back."""

import math

import erfa
import numpy as np

from archive.base.timescales import Floats, delta_t
from archive.base.units import AU_KM, DAY_S, J2000_JD, LIGHT_AU_D
from archive.plates.reduction.inputs import Field, Method, PlateError
from archive.plates.reduction.projection import unit

WAVELENGTH_UM = 0.43  # a blue-sensitive emulsion
HUMIDITY = 0.5
TEMPERATURE_C = 10.0
SEA_LEVEL_HPA = 1013.25
SCALE_HEIGHT_M = 8300.0  # of air at TEMPERATURE_C
LOWEST_ALTITUDE_DEG = 5.0  # A tan z + B tan³ z fails below this


class LightPath:
    """Acts on unit vectors (n, 3), and keeps the catalogue's axes.

    The Sun's light bending goes with aberration, and is always that of a star: so a minor planet
    gets the place of a star whose image would coincide with its own.
    """

    def __init__(self, field: Field, method: Method) -> None:
        self.method = method
        if not (method.refraction or method.aberration):
            return
        days = field.jd_tt - J2000_JD
        ut1_days = days - float(delta_t(days)) / DAY_S
        to_earth = erfa.ufunc.c2t00b(J2000_JD, days, J2000_JD, ut1_days, 0.0, 0.0)
        site = math.radians(field.longitude_deg), math.radians(field.latitude_deg)
        self.zenith = erfa.ufunc.s2c(*site) @ to_earth
        self.refraction_rad = _refraction_constants(field)

        # The bare ufunc does not warn before 1900, where it is still far better than is needed.
        heliocentric, barycentric, _ = erfa.ufunc.epv00(J2000_JD, days)
        station_m_s = erfa.ufunc.pvtob(*site, field.height_m, 0.0, 0.0, 0.0, 0.0)["v"] @ to_earth
        self.velocity_c = (barycentric["v"] + station_m_s * DAY_S / (1000 * AU_KM)) / LIGHT_AU_D
        self.sun_au, self.from_sun = erfa.ufunc.pn(heliocentric["p"])

    def check_visible(self, centre: Floats) -> None:
        if not self.method.refraction:
            return
        altitude_deg = 90 - math.degrees(erfa.ufunc.sepp(centre, self.zenith))
        if not altitude_deg >= LOWEST_ALTITUDE_DEG:
            raise PlateError(
                f"the field's altitude is {altitude_deg:.0f}°, too low for refraction to be "
                "modelled: check the time and the station"
            )

    def observed(self, vectors: Floats) -> Floats:
        if self.method.aberration:
            bent = erfa.ufunc.ldsun(vectors, self.from_sun, self.sun_au)
            inverse_lorentz = math.sqrt(1 - self.velocity_c @ self.velocity_c)
            vectors = erfa.ufunc.ab(bent, self.velocity_c, self.sun_au, inverse_lorentz)
        return self._refracted(vectors) if self.method.refraction else vectors

    def astrometric(self, observed: Floats) -> Floats:
        """The inverse of `observed`. Each pass gains two to four digits."""
        vectors = observed
        for _ in range(4):
            vectors = unit(vectors + observed - self.observed(vectors))
        return vectors

    def _refracted(self, vectors: Floats) -> Floats:
        """A and B belong to the observed zenith distance: one Newton step, as in erfa.atioq."""
        a, b = self.refraction_rad
        cos_z = np.maximum(vectors @ self.zenith, 0.05)
        tan2_z = 1 / cos_z**2 - 1
        lift_per_tan_z = (a + b * tan2_z) / (1 + (a + 3 * b * tan2_z) / cos_z**2)
        upward_tan_z = self.zenith / cos_z[:, None] - vectors
        return unit(vectors + lift_per_tan_z[:, None] * upward_tan_z)


def _refraction_constants(field: Field) -> tuple[float, float]:
    pressure_hpa = field.pressure_hpa
    if pressure_hpa is None:
        pressure_hpa = SEA_LEVEL_HPA * math.exp(-field.height_m / SCALE_HEIGHT_M)
    temperature_c = TEMPERATURE_C if field.temperature_c is None else field.temperature_c
    return erfa.ufunc.refco(pressure_hpa, temperature_c, HUMIDITY, WAVELENGTH_UM)
