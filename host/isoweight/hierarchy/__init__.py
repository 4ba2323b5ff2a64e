"""How many leaves the root of a hierarchical network can reach.

After Mandziy, Volochiy and Ozirkovsky, "Methods of estimating the structural survivability of
hierarchical information networks…".
"""

from isoweight.hierarchy.analysis import analyse, load_hierarchy
from isoweight.hierarchy.packets import Packet, packet_table
from isoweight.hierarchy.result import Reach
from isoweight_models.systems.hierarchy import Element, Hierarchy, State

__all__ = [
    "Element",
    "Hierarchy",
    "Packet",
    "Reach",
    "State",
    "analyse",
    "load_hierarchy",
    "packet_table",
]
