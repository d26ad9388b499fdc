"""One self-contained page about a solution, for a reader with no Python. Start at `page.py`."""
