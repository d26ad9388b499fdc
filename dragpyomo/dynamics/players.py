"""The two players."""

from enum import StrEnum

#: The index of the Attacker's type where it has only one. Code that uses this is one-sided.
SOLE = 0


class Player(StrEnum):
    DEFENDER = "defender"
    ATTACKER = "attacker"

    @property
    def opponent(self) -> "Player":
        return ATTACKER if self is DEFENDER else DEFENDER

    @property
    def sign(self) -> int:
        """The factor that turns a payoff, which is always the Defender's, into this player's."""
        return 1 if self is DEFENDER else -1


DEFENDER, ATTACKER = Player.DEFENDER, Player.ATTACKER
