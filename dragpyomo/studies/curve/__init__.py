"""The value as a function of the prior."""

__all__: list[str] = []
