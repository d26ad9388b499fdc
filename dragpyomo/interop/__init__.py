"""A game or its LPs in the forms that other programs take."""
