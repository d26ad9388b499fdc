"""From the drawn lines of a GIS layer to a table of edges. It needs the geo extra."""
