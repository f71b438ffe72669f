"""Closed forms through cycles and delays: python benchmarks/cycles.py [words of a row's title]."""

import random

from harness import EXAMPLES, Row, main, timed


def duplex_by_spade():
    import sympy  # noqa: F401

    import spade

    def work(name):
        text = (EXAMPLES / "duplex.spade").read_text().replace("mu", name)
        return len(spade.loads(text).solve(symbolic=True).to_sympy().args)

    return work


def duplex_by_sympy():
    import sympy

    def work(name):
        a, mu, c, t = sympy.symbols(f"lambda {name} c t", positive=True)
        matrix = (sympy.Matrix([[-2 * a, 2 * a * c], [mu, -a - mu]]) * t).exp()
        return len(sympy.simplify(matrix[0, 0] + matrix[0, 1]).args)

    return work


def rates_of(states):
    generator = random.Random(1)
    arcs = {(i, j) for i in range(states) for j in ((i + 1) % states, generator.randrange(states)) if i != j}
    return {arc: generator.randint(1, 20) for arc in sorted(arcs)} | {(states // 2, states): 1}


def chain_by_spade():
    import spade

    def work(states):
        rates = "\n".join(f"RATE s{i} s{j} {rate}" for (i, j), rate in rates_of(states).items())
        return spade.loads(f"MARKOV m\n{rates}\nSTART s0\nDOWN s{states}\nEND").solve()._solution.form().size

    return work


def chain_by_flint():
    from flint import ctx, fmpq_mat

    def work(states):
        matrix, ctx.prec = fmpq_mat(states + 1, states + 1), 128
        for (i, j), rate in rates_of(states).items():
            matrix[i, j] += rate
            matrix[i, i] -= rate
        return len(matrix.charpoly().complex_roots())

    return work


def delays():
    import spade
    from spade.engines.solution import Solution

    def work(kind, size, method):
        if kind == "uniforms":
            tasks = (f"GRAPH\nARC a\nEND\nDIST a UNIFORM 0, {1 + 2**i / 100}" for i in range(size))
            time = spade.series(spade.loads(task).solve() for task in tasks)
        else:
            time = spade.retry(spade.exp(1), timeout=2, tries=size, backoff=0.5)
        solved = spade.Distribution(Solution(time._solution.root, method))
        return solved._solution.form().size if method == "exact" else solved.cdf([0.1 * i for i in range(1, 100)])[0]

    return work


def pair(ours, theirs, *arguments, warm_up):
    return tuple(timed(job, *arguments, warm_up=warm_up).seconds for job in (ours, theirs))


def by_each_method(kind, size):
    return tuple(
        timed(delays, kind, size, method, warm_up=[kind, 2, method]).seconds for method in ("exact", "numeric")
    )


main(
    [
        Row(
            "duplex in symbols, beside sympy", 0.1, lambda: pair(duplex_by_spade, duplex_by_sympy, "mu", warm_up=["nu"])
        ),
        Row(
            "60 states with cycles, beside FLINT's roots",
            5,
            lambda: pair(chain_by_spade, chain_by_flint, 60, warm_up=[4]),
        ),
        Row("8 unequal uniforms, beside the numeric engine", 1, lambda: by_each_method("uniforms", 8)),
        Row("10 timed-out retries, beside the numeric engine", 1, lambda: by_each_method("retries", 10)),
    ]
)
