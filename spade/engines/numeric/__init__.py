"""The numeric engine: any tree of times, in doubles, with a bound on the error. docs/numeric.md has the method."""

from spade.engines.numeric.engine import NumericEngine

__all__ = ["NumericEngine"]
