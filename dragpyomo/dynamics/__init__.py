"""What happens at each public state of a game. The algorithms work from this alone."""
