"""What observations refer to: bodies, stations, ephemerides, frames and starting orbits."""
