"""Solver adapters, the methods of solving, and the solutions they return."""
