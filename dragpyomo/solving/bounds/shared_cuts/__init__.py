"""The upper bound as trials keep it: cuts that all threads share, and all times at one place."""
