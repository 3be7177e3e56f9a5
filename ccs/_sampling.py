"""Where the basis starts: a cold thermal cloud, tied to the initial state.

The span of a cloud is close to the states of lowest energy inside it. A thermal cloud keeps its shape under the
classical motion, so it goes on spanning them, where a Gaussian cloud spreads over higher energies.
"""

import numpy as np
from numpy.typing import NDArray

from ccs._bath import Bath
from ccs._defaults import unknowns
from ccs._ordering import Hamiltonian, derivative
from ccs._polynomial_kernels import evaluate, tabulate
from ccs._settings import Settings

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

_METROPOLIS_SWEEPS = 200
TETHER = 1.0
DOWN = 0.25
MIRROR = 0.25


def sample_centres(hamiltonian: Hamiltonian, settings: Settings) -> Complexes:
    """z, shaped (coordinate, state). With parity, each state stands for a mirror pair."""
    assert settings.size and settings.width
    random, count = np.random.default_rng(settings.seed), unknowns(settings)
    bath, frequencies = Bath(hamiltonian), hamiltonian.frequencies
    temperature = frequencies[0] * settings.width**2
    tether = TETHER**2 + 4 * settings.width**2

    offsets = np.zeros((len(frequencies), count), dtype=complex)
    spreads = np.sqrt(0.5 / (frequencies[bath.driving] / temperature + 1 / tether))[:, None]
    positions = _driving_positions(hamiltonian, bath, random, np.broadcast_to(spreads, (len(spreads), count)), temperature, tether)
    offsets[bath.driving] = positions + 1j * spreads * random.normal(size=positions.shape)
    if MIRROR and not settings.symmetry:
        far = slice(count - int(MIRROR * count), count)
        offsets[bath.driving, far] = -offsets[bath.driving, far] - 2 * hamiltonian.start[bath.driving, None]
    noise = random.normal(size=(len(bath.modes), count, 2)).view(complex)[..., 0]
    offsets[bath.modes] = bath.following @ offsets[bath.driving].real + np.sqrt(temperature / 2) * bath.spread @ noise
    # The first state is the start's own centre. An even size has no state at the origin, so its first pair is close.
    offsets[:, 0] *= 1e-3 if settings.symmetry and settings.size % 2 == 0 else 0
    return np.asarray(hamiltonian.start[:, None] + offsets)


def _driving_positions(
    hamiltonian: Hamiltonian, bath: Bath, random: np.random.Generator, spreads: Reals, temperature: float, tether: float
) -> Reals:
    """Offsets of Re z, by the Metropolis rule, in the potential tilted so that the start is at rest."""
    potential, start = hamiltonian.centre_potential(), hamiltonian.start.real
    table = tabulate([potential])
    tilt = evaluate(tabulate([derivative(potential, index) for index in range(len(start))]), start[:, None].copy())
    level = evaluate(table, start[:, None].copy())[0]
    embedding = np.zeros((len(start), len(spreads)))
    embedding[bath.driving], embedding[bath.modes] = np.eye(len(spreads)), bath.following
    # The start has little weight far below its own energy, so a deep well must not draw the cloud away.
    downhill = max(temperature, DOWN * hamiltonian.frequencies[0])

    def cost(positions: Reals) -> Reals:
        offsets = embedding @ positions
        rise = evaluate(table, start[:, None] + offsets)[0] - level - (tilt * offsets).sum(axis=0)
        height = np.where(rise > 0, rise / temperature, np.maximum(rise / downhill, -1))
        return np.asarray(height + (positions**2).sum(axis=0) / tether)

    positions = spreads * random.normal(size=spreads.shape)
    costs = cost(positions)
    for _ in range(_METROPOLIS_SWEEPS):
        moved = positions + 2 * spreads / np.sqrt(len(spreads)) * random.normal(size=spreads.shape)
        moved_costs = cost(moved)
        accepted = moved_costs - costs < random.exponential(size=len(costs))
        positions[:, accepted], costs[accepted] = moved[:, accepted], moved_costs[accepted]
    return positions
