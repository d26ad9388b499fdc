"""The Attacker's blind strategies, here called policies, which give the first upper bound."""
