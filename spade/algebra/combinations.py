"""Exact irrational numbers as finite sums over a basis: square roots, and exponentials.

Both bases are linearly independent over their coefficients (Besicovitch; Lindemann and Weierstrass). So a sum is zero
only if it has no terms, and equality is exact.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from flint import acb, fmpq, fmpz

from spade.algebra.assumptions import assumed_sign
from spade.algebra.numbers import NOUGHT, ONE, Extension, Operand, Scalar, ball_of, product, size_of, symbols_in
from spade.algebra.ratio import Ratio, common_denominator, from_polynomial
from spade.algebra.rounded import Ball
from spade.algebra.unexpanded import applied

if TYPE_CHECKING:
    from sympy import Expr

Key = TypeVar("Key", bound=Hashable)
Radicands = frozenset[int | Ratio]  # primes, -1, and irreducible polynomials that are positive

_MOST_BITS_FACTORED = 100


class Combination(Extension, Generic[Key]):
    __slots__ = ("terms",)
    unit: ClassVar[Hashable]  # the key of the basis element 1
    narrower: ClassVar[tuple[type, ...]]  # the kinds of coefficient

    def __init__(self, terms: dict[Key, Scalar]) -> None:
        self.terms = terms

    @classmethod
    def of(cls, terms: Iterable[tuple[Key, Scalar]]) -> Scalar:
        sums: dict = {}
        for key, coefficient in terms:
            sums[key] = sums[key] + coefficient if key in sums else coefficient
        sums = {key: coefficient for key, coefficient in sums.items() if coefficient}
        return cls(sums) if len(sums) > (cls.unit in sums) else sums.get(cls.unit, NOUGHT)

    @abstractmethod
    def _product(self, left: Key, right: Key, coefficient: Scalar) -> tuple[Key, Scalar]: ...

    @abstractmethod
    def _ball(self, key: Key) -> acb: ...

    def ball(self) -> acb:
        return sum((self._ball(key) * ball_of(coefficient) for key, coefficient in self.terms.items()), acb(0))

    @property
    def size(self) -> int:
        return sum(map(size_of, self.terms.values()))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({sorted(map(str, self.terms.items()))})"

    def __add__(self, other: Operand) -> Scalar:
        if type(other) is type(self):
            return self.of([*self.terms.items(), *other.terms.items()])
        if not isinstance(other, self.narrower):
            return NotImplemented
        return self.of([*self.terms.items(), (self.unit, other + NOUGHT)]) if other else self  # type: ignore[list-item,operator]

    def __mul__(self, other: Operand) -> Scalar:
        if type(other) is type(self):
            return self.of(self._product(i, j, a * b) for i, a in self.terms.items() for j, b in other.terms.items())
        if not isinstance(other, self.narrower):
            return NotImplemented
        return type(self)({key: c * other for key, c in self.terms.items()}) if other else NOUGHT  # type: ignore[operator]


class Surd(Combination[Radicands]):
    """A sum of c·√(a·b·…), where c is rational in the symbols. With √-1 among the roots it is complex."""

    __slots__ = ()
    unit = frozenset[int]()
    narrower = (int, fmpz, fmpq, Ratio)

    def _product(self, left: Radicands, right: Radicands, coefficient: Scalar) -> tuple[Radicands, Scalar]:
        return left ^ right, math.prod(left & right, start=coefficient)  # type: ignore[return-value]

    def _ball(self, key: Radicands) -> acb:
        return ball_of(math.prod(key, start=ONE)).sqrt()  # type: ignore[arg-type]

    @property
    def symbols(self) -> set[str]:
        radicands = (each for key in self.terms for each in key if isinstance(each, Ratio))
        return {name for value in (*self.terms.values(), *radicands) for name in symbols_in(value)}

    @property
    def radicands(self) -> Radicands:
        return frozenset().union(*self.terms)

    def to_sympy(self, convert: Callable[[Scalar], Expr]) -> Expr:
        """In symbols, over one denominator: (a + b·√D) / c, or (a + b·√D) / (c·√D) where that is shorter."""
        import sympy

        def root(key: Radicands) -> Expr:
            return sympy.sqrt(convert(math.prod(key - {-1}, start=ONE))) * (sympy.I if -1 in key else 1)  # type: ignore[arg-type]

        if not self.symbols:
            return sympy.Add(*(convert(c) * root(key) for key, c in self.terms.items()))
        spellings = []
        for below in (self.unit, *(key for key in self.terms if key)):
            terms = dict(self._product(key, below, c) for key, c in self.terms.items())
            common = common_denominator(terms.values())
            above = sympy.Add(*(convert(c * common) * root(key) for key, c in terms.items()))
            turn = -1 if all(each.could_extract_minus_sign() for each in sympy.Add.make_args(above)) else 1
            spellings.append(sympy.Mul(turn, turn * above, 1 / sympy.Mul(convert(common), root(below))))
        return min(spellings, key=sympy.count_ops)

    def conjugate(self, radicand: int | Ratio = -1) -> Surd:
        return Surd({key: -c if radicand in key else c for key, c in self.terms.items()})

    def inverse(self) -> Scalar:
        """A number times its conjugate in one radicand no longer holds that radicand."""
        conjugate = self.conjugate(next(each for key in self.terms for each in key))
        return conjugate * (ONE / (self * conjugate))


def square_root(value: Scalar) -> Scalar | None:
    """One of the two roots of a number that is rational in the symbols. None where it is too long to factor."""
    outside: Scalar = ONE
    radicands: set[int | Ratio] = set()
    content = ONE if isinstance(value, Ratio) else value
    for polynomial, side in ((value.numerator, 1), (value.denominator, -1)) if isinstance(value, Ratio) else ():
        scale, factors = polynomial.factor()
        content *= scale**side
        for factor, power in factors:
            irreducible = from_polynomial(factor)
            outside *= irreducible ** (side * int(power) // 2)
            if power % 2:
                turn = assumed_sign(irreducible)
                content *= turn
                radicands.add(irreducible * turn)  # type: ignore[arg-type]
    assert isinstance(content, fmpq)
    whole = content.p * content.q
    if content.height_bits() > _MOST_BITS_FACTORED or whole.bit_length() > 2 * _MOST_BITS_FACTORED:
        return None
    primes = [*content.p.factor(), *content.q.factor()]
    radicands |= {int(prime) for prime, power in primes if power % 2} | ({-1} if content < 0 else set())
    outside *= product([fmpq(prime ** (power // 2)) for prime, power in primes]) / content.q
    return Surd.of([(frozenset(radicands), outside)])


class ExpSum(Combination[Scalar]):
    """A sum of c·exp(r), as arises where a fixed delay meets a rate. Both c and r may hold symbols and square roots."""

    __slots__ = ()
    unit = NOUGHT
    narrower = (*Surd.narrower, Surd)

    def _product(self, left: Scalar, right: Scalar, coefficient: Scalar) -> tuple[Scalar, Scalar]:
        return left + right, coefficient

    def _ball(self, key: Scalar) -> acb:
        return ball_of(key).exp()

    @property
    def symbols(self) -> set[str]:
        return {name for term in self.terms.items() for value in term for name in symbols_in(value)}

    def inverse(self) -> Scalar:
        if len(self.terms) == 1:
            return ExpSum({-exponent: ONE / coefficient for exponent, coefficient in self.terms.items()})
        return applied("Pow", self, -1) if self.symbols else Ball(1 / self.ball())

    def to_sympy(self, convert: Callable[[Scalar], Expr]) -> Expr:
        """Terms whose coefficients differ only in sign share them, as in c·(exp(x) − 1)."""
        import sympy

        groups: dict[Scalar, Expr] = {}
        for exponent, c in self.terms.items():
            shared = -c if -c in groups or (c not in groups and convert(c).could_extract_minus_sign()) else c
            groups[shared] = groups.get(shared, 0) + sympy.exp(convert(exponent)) * (1 if shared is c else -1)
        return sympy.Add(*(convert(c) * powers for c, powers in groups.items()))


def exponential(exponent: Scalar) -> Scalar:
    if isinstance(exponent, ExpSum.narrower):
        return ExpSum({exponent: ONE}) if exponent else ONE
    return applied("exp", exponent) if symbols_in(exponent) else Ball(ball_of(exponent).exp())


IMAGINARY_UNIT = Surd({frozenset([-1]): ONE})


def real_and_imaginary(value: Scalar) -> tuple[Scalar, Scalar]:
    """Of an exact number that is no ExpSum."""
    if not isinstance(value, Surd):
        return value, NOUGHT
    terms = value.terms.items()
    return Surd.of((k, c) for k, c in terms if -1 not in k), Surd.of((k - {-1}, c) for k, c in terms if -1 in k)
