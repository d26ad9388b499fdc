"""Where to back up next: which state, and which belief."""
