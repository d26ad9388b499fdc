"""One game solved over ranges of its keys."""
