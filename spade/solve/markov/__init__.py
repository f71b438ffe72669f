"""Continuous-time Markov chains. numpy and scipy are imported only for the values of a chain with cycles."""

from spade.solve.markov.chain import BoundChain
from spade.solve.markov.law import absorption_time
from spade.solve.markov.repairable import Repairable

__all__ = ["BoundChain", "Repairable", "absorption_time"]
