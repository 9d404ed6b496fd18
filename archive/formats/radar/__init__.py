"""Radar delays and Doppler shifts, in the formats that carry them. See docs/guides/radar.md."""
