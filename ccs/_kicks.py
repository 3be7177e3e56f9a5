"""Where the basis starts in many dimensions: each state leaves the start only where a few terms of H take it.

A cloud that is wide in every direction has no two states that overlap, and one that is narrow in all of them cannot
follow the system. So each state is spread over the core, and has one or a few *kicks* in the other coordinates.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ccs._excitations import Excitations

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# The root-mean-square |z| of a kick: in each coordinate of a cluster, and in all of a driven bath together.
_CLUSTER_KICK, _DRIVEN_KICK = 0.42, 0.28
# The states that it takes to cover a kick: for each coordinate of a cluster, for a core beside it, and for a bath.
_STATES_PER_COORDINATE, _STATES_PER_CORE, _DRIVEN_STATES = 8.0, 2.5, 300.0
# Once single kicks are covered, they keep this share of the states. So do pairs of kicks, of what is left.
_LEAST_SHARE = 0.4
_MOST_KICKS = 3
# Several kicks at once must be harder to reach their many quanta, and go where the core has most weight.
_HARDER_KICKS, _COLDER_CORE = 1.6, 0.7
# Pairs of kicks matter as the square of the clusters' population. Below this one, single kicks get more states first.
_CROWDED = 0.04
_TRIES = 8


class Kicks:
    """Draws offsets from the start. A kick is a cluster's, or the driven one, which comes last."""

    def __init__(self, excitations: Excitations, frequency: float, horizon: float, random: np.random.Generator) -> None:
        self._core, self._rest, self._horizon, self._random = excitations.core, excitations.rest, horizon, random
        self._clusters = [list(cluster) for cluster in excitations.clusters]
        self._frequencies, self._modes = np.linalg.eigh(excitations.hopping)
        self._driven = self._driven_spread(excitations.forces)
        beside = _STATES_PER_CORE if len(self._core) else 1.0
        needs = np.array([*(beside * _STATES_PER_COORDINATE ** len(each) for each in self._clusters), _DRIVEN_STATES])
        # A force can be resonant, so it acts for some periods, where a cluster's quanta come and go within one.
        populations = [*excitations.clusters.values(), np.trace(excitations.forces) * horizon / frequency]
        self._shares = np.sqrt(needs * populations)
        self._needs = needs * max(_CROWDED / (sum(populations[:-1]) or _CROWDED), 1) ** 0.4

    def offsets(self, cloud: Complexes, paired: bool, anchors: Complexes) -> Complexes:
        """Offsets shaped (coordinate, state), from a `cloud` about `anchors`, both shaped (core, state).

        The first state has no kick.
        """
        count = cloud.shape[1]
        offsets = np.zeros((len(self._core) + len(self._rest), count), dtype=complex)
        offsets[self._core] = anchors + cloud
        state = 1
        for group in self._groups(count - 1):
            kicks = np.array([self._drawn(kind) for kind in group])
            # Opposite kicks with one core part the odd quanta from the even ones exactly.
            choices = [(1, -1) if kind < len(self._clusters) else (1,) for kind in group]
            if paired and not len(self._core):
                choices[0] = (1,)
            signs = np.array(list(product(*choices)))[: count - state]
            states = slice(state, state + len(signs))
            harder, colder = (_HARDER_KICKS, _COLDER_CORE) if len(group) > 1 else (1.0, 1.0)
            offsets[self._core, states] = anchors[:, [state]] + colder * cloud[:, [state]]
            offsets[self._rest, states] = harder * (signs @ kicks).T
            state += len(signs)
            if state == count:
                break
        return offsets

    def _groups(self, count: int) -> Iterator[tuple[int, ...]]:
        """The kinds of kick of each group of states: single ones first, then pairs, then triples without end."""
        if count < 1 or not self._shares.any():
            return
        shares = self._shares / self._shares.sum()
        kinds, copies = 1 / np.sum(shares**2), np.append(np.full(len(self._clusters), 2), 1)
        chances = shares / copies / np.sum(shares / copies)
        left, need, seen = float(count), kinds * float(shares @ self._needs), set()
        for kicks in range(1, _MOST_KICKS + 1):
            quota = max(need, _LEAST_SHARE * left) if kicks < _MOST_KICKS and kinds > kicks else math.inf
            left, need = left - quota, need * max(kinds - kicks, 1) / (kicks + 1)
            # Steps of the golden ratio give every kind its share, however early the list is cut off.
            place, edges = self._random.random(), np.cumsum(chances)[:-1]
            while quota > 0:
                place = (place + (math.sqrt(5) - 1) / 2) % 1
                for _ in range(_TRIES):
                    places = [place, *self._random.random(kicks - 1)]
                    group = tuple(sorted(np.searchsorted(edges, places, side="right").tolist()))
                    if kicks == 1 or (group not in seen and len(set(group)) == kicks):
                        break
                seen.add(group)
                quota -= copies[list(group)].prod()
                yield group

    def _drawn(self, kind: int) -> Complexes:
        """A kick at a random time before the horizon, carried back to t = 0."""
        random = self._random
        if kind == len(self._clusters):
            return np.asarray(self._driven @ random.normal(size=(len(self._rest), 2)).view(complex)[:, 0])
        cluster = self._clusters[kind]
        # Neither a tiny kick, which rounding would hide, nor a huge one, which holds other quanta.
        kick = (
            _CLUSTER_KICK * random.uniform(0.5, 1.45, len(cluster)) * np.exp(2j * np.pi * random.random(len(cluster)))
        )
        phases = np.exp(1j * self._frequencies * random.uniform(0, self._horizon))
        return np.asarray(self._modes @ (phases * (kick @ self._modes[cluster])))

    def _driven_spread(self, forces: Reals) -> Complexes:
        """The root of the covariance of ∫₀ᵀ e^{ihs} g ξ(s) ds, with white noise ξ: what a random force does in T."""
        angles = (self._frequencies[:, None] - self._frequencies) * self._horizon / 2
        in_modes = self._modes.T @ forces @ self._modes * np.exp(1j * angles) * np.sinc(angles / np.pi)
        variances, directions = np.linalg.eigh(self._modes @ in_modes @ self._modes.T)
        # Rounding leaves those out of reach a hair below 0.
        variances = np.maximum(variances, 0)
        scale = _DRIVEN_KICK / math.sqrt(2 * variances.sum() or 1)
        return np.asarray(scale * (directions * np.sqrt(variances)) @ directions.conj().T)
