"""Game files and third-party network formats."""

__all__: list[str] = []
