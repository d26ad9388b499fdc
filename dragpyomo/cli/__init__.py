"""The command line: it parses, calls and prints."""

__all__: list[str] = []
