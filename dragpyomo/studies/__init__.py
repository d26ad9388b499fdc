"""Questions that take more than one solve."""

__all__: list[str] = []
