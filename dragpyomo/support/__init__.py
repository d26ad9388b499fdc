"""Helpers that know nothing of games: arrays, checks of input, text, files and processes."""
