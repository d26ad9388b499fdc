"""Certificates, and the checkers of what a solution claims. They import no solver."""

__all__: list[str] = []
