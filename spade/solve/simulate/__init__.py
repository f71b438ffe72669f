"""Answers by drawing times from the tree. Importing it loads numpy and scipy."""

from spade.solve.simulate.criticality import criticality
from spade.solve.simulate.engine import SimulationEngine
from spade.solve.simulate.sampler import Sampler

__all__ = ["Sampler", "SimulationEngine", "criticality"]
