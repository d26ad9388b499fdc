"""Answers as fractions, proved optimal in rational arithmetic."""
