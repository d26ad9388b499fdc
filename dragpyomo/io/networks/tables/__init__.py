"""From a `Table` of rows under headers, whatever its format, to edges or coordinates."""
