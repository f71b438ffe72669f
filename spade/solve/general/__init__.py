"""Times with no closed form: named families, measured times and scipy's distributions.

numpy and scipy are imported when a law is first evaluated, so that checking a model needs neither.
"""

from spade.solve.general.families import general_time
from spade.solve.general.frozen import frozen_time
from spade.solve.general.measured import measured_time

__all__ = ["frozen_time", "general_time", "measured_time"]
