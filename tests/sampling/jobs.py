"""Jobs in a module of their own, so that workers can import them."""

import os
import time
from pathlib import Path

import numpy as np

from spade.errors import SpadeError
from spade.sampling.chunks import run_chunks
from spade.sampling.intervals import Tally, widest_half_width
from spade.sampling.plan import Sampling
from spade.sampling.sketch import Sketch


def survey(generator, size):
    times = generator.standard_exponential(size)
    return np.count_nonzero(times < 1), Tally.of(times), Sketch.of(times)


def slow_survey(generator, size):
    time.sleep(0.02)
    return survey(generator, size)


def digits(job=survey, **settings):
    """Everything that a run gives, as plain numbers."""
    (hits, tally, sketch), samples, interrupted = run_chunks(
        job, Sampling(**settings), 1000, 40_500, lambda o: widest_half_width(o.summary[0], o.samples, 0.99)
    )
    return samples, interrupted, hits, tally, sketch.quantile(0.9, 0.99)


def die(generator, size):
    os._exit(1)


def refuse(generator, size):
    raise SpadeError("no such thing")


def pid_of(_):
    time.sleep(0.02)
    return os.getpid()


def environment():
    """For a process that must import this module."""
    return {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}
