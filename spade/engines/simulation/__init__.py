"""Answers by drawing times from the tree. Importing it loads numpy and scipy."""

from spade.engines.simulation.engine import SimulationEngine
from spade.engines.simulation.sampler import Sampler

__all__ = ["Sampler", "SimulationEngine"]
