"""The Attacker's blind policies, which give the first upper bound at every state."""

__all__: list[str] = []
