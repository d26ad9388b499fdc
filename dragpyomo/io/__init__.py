"""Game files, other programs' network formats, and the envelope of a saved solution."""
