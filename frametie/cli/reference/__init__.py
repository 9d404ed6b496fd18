"""Commands for reference data: ephemerides, starting orbits, stations and published results."""
