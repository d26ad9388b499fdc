"""Maps as other programs write them. Each is read with some `Options` into a `Network`."""
