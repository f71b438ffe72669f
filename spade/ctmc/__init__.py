"""Continuous-time Markov chains (CTMCs).

`steady_state` chooses the method for the steady state and the MTTF: `elimination`, or else `regenerative`.
`transient` chooses the method for values at given times: `squaring` or `uniformization`.
"""
