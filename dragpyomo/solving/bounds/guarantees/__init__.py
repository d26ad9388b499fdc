"""Both bounds at every state: the Defender's points and the Attacker's cuts."""
