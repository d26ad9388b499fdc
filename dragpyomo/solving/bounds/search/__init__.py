"""Where to back up next: which state, and which belief."""

__all__: list[str] = []
