"""One stage at one state: its game, its LP for either player, and what an optimum earns."""
