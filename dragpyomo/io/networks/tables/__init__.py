"""From a `Table` of rows under headers, whatever its format, to edges or coordinates."""

__all__: list[str] = []
