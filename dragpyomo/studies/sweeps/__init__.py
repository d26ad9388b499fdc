"""One game solved over ranges of its keys."""

__all__: list[str] = []
