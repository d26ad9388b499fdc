"""Questions about a game or a solution, beyond its value and its strategies."""
