"""Pictures. Each function draws on the axes given, or on a new figure, and returns the axes."""

from dragpyomo.plots.along import history
from dragpyomo.plots.curves import sweep, value
from dragpyomo.plots.game_tree import tree
from dragpyomo.plots.maps import game_map
from dragpyomo.plots.play import allocations, equilibrium, routes

__all__ = ["allocations", "equilibrium", "game_map", "history", "routes", "sweep", "tree", "value"]
