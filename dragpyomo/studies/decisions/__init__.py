"""Choices that change the game, ranked by its value."""
