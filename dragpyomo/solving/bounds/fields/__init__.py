"""A lower bound on the whole map at once: for each of some beliefs, a value at every state."""
