"""A reader for each format of file. `choice.py` picks one, and each returns a `Network`."""
