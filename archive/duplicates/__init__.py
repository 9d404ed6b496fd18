"""Recognising one measurement that the archive holds more than once."""
