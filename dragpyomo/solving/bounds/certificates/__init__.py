"""Certificates: drawn from a search, taken up by the next one, and saved."""

__all__: list[str] = []
