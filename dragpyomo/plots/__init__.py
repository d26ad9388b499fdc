"""Pictures. Each function draws on the axes given, or on a new figure, and returns the axes."""

from dragpyomo.plots.equilibrium_play import allocations, equilibrium, routes
from dragpyomo.plots.game_tree import tree
from dragpyomo.plots.history_panels import decision, history
from dragpyomo.plots.maps import game_map
from dragpyomo.plots.pages import save
from dragpyomo.plots.road_slopes import roads
from dragpyomo.plots.single_plays import plays
from dragpyomo.plots.site_values import sites
from dragpyomo.plots.value_curves import sweep, value

__all__ = [
    "allocations",
    "decision",
    "equilibrium",
    "game_map",
    "history",
    "plays",
    "roads",
    "routes",
    "save",
    "sites",
    "sweep",
    "tree",
    "value",
]
