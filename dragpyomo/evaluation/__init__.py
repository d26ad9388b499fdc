"""Strategies and what they earn. No LP is used here, so this package can judge the LPs."""
