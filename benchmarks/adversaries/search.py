"""The optimiser of every adversary: random cases, then a climb from the best, over and over."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

NO_CLAIM = -math.inf  # the score of a case about which the bound says nothing
_ROUND = 300  # trials before the search starts afresh
_AT_AN_END = 0.08  # how often a fresh gene is at each end of its range


class Genes:
    """The named choices that make one case. Each is drawn when it is first asked for."""

    def __init__(self, rng: np.random.Generator, inherited: dict[str, float]) -> None:
        self._rng, self._inherited = rng, inherited
        self.shares: dict[str, float] = {}

    def _share(self, name: str, at_an_end: float) -> float:
        if name not in self.shares:
            share = self._inherited.get(name)
            if share is None:
                share = (self._rng.random() - at_an_end) / (1 - 2 * at_an_end)
            self.shares[name] = min(max(share, 0.0), 1.0)
        return self.shares[name]

    def real(self, name: str, low: float, high: float) -> float:
        return low + (high - low) * self._share(name, _AT_AN_END)

    def reals(self, name: str, count: int, low: float, high: float) -> np.ndarray:
        return np.array([self.real(f"{name} {k}", low, high) for k in range(count)])

    def scale(self, name: str, low: float, high: float) -> float:
        """Even in its logarithm."""
        return float(low * (high / low) ** self._share(name, _AT_AN_END))

    def angle(self, name: str) -> float:
        return math.tau * (self._share(name, 0.0) - 0.5)

    def pick(self, name: str, options: Sequence[Any] | np.ndarray) -> Any:
        return options[min(int(self._share(name, 0.0) * len(options)), len(options) - 1)]

    def chance(self, name: str, odds: float = 0.5) -> bool:
        return self._share(name, 0.0) < odds


Adversary = Callable[[Genes], float]  # by how much a case beats a bound; at most 0 if it holds


class Found(NamedTuple):
    score: float
    shares: dict[str, float]
    claims: int = 0  # the cases about which the bound said something


def replay(adversary: Adversary, shares: dict[str, float]) -> float:
    return adversary(Genes(np.random.default_rng(0), shares))


def maximise(adversary: Adversary, trials: int, seed: int = 0) -> Found:
    """The best of so many cases. A score that is not a number counts as beating the bound."""
    rng, claims = np.random.default_rng(seed), 0
    best = leader = Found(NO_CLAIM, {})
    for trial in range(trials):
        if trial % _ROUND == 0:
            leader = Found(NO_CLAIM, {})
        climbs = trial % _ROUND >= 0.4 * min(trials, _ROUND) and leader.score > NO_CLAIM
        genes = Genes(rng, _mutated(rng, leader.shares) if climbs else {})
        score = float(adversary(genes))
        found = Found(math.inf if math.isnan(score) else score, genes.shares)
        claims += found.score > NO_CLAIM
        leader = found if found.score >= leader.score else leader
        best = found if found.score > best.score else best
    return best._replace(claims=claims)


def _mutated(rng: np.random.Generator, shares: dict[str, float]) -> dict[str, float]:
    steps = rng.normal(size=len(shares)) * 10 ** rng.uniform(-2, -0.2)
    changed = rng.random(len(shares)) < rng.uniform(0.05, 0.4)
    changed[rng.integers(len(shares))] = True
    return dict(zip(shares, (list(shares.values()) + steps * changed).tolist(), strict=True))
