"""Certificates: drawn from a search, taken up by the next one, and saved."""
