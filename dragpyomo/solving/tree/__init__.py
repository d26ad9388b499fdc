"""The paper's method: both LPs on the whole game tree, and perfect play off the path."""
