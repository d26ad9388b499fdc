"""Questions that are put to the two LPs: their rows, their duals and their optimal faces."""
