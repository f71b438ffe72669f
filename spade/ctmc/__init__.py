"""Continuous-time Markov chains (CTMCs).

`explorer` finds the states, and `immediate` takes out those that vanish.
`steady_state` chooses the method for the steady state and the MTTF: `elimination`, or else `regenerative`.
`transient` chooses the method for values at given times: `squaring`, `uniformization` or `implicit`.
"""
