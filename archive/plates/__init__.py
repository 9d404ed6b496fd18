"""Photographic plates: from measured coordinates to places in the frame of a catalogue."""
