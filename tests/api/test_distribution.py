

def test_the_masses_of_a_time_that_is_only_drawn():
    text = "SYSTEM\nSPARE top a b\nEND\nDIST * WEIBULL shape=2, scale=1\nDORMANT b .5"
    life = spade.loads(text).solve(method="simulate", samples=200)
    assert (life.p_zero, life.p_infinite, life.cdf(math.inf)) == (0, 0, 1)
