"""The pencil in QuTiP: a tensor product of the well's eigenstates and truncated oscillators, run by `sesolve`."""

import numpy as np
import qutip

from qdmodel import Model, Polynomial, Result

_PRIMITIVES = 80


def _in_x(term: Polynomial, x: qutip.Qobj) -> qutip.Qobj:
    return sum((value * x ** dict(powers).get(0, 0) for powers, value in term.monomials), 0 * x)


class QutipPencil:
    """A pencil that starts at rest at the origin, with `levels` states of the well and `sizes` of the oscillators."""

    def __init__(self, model: Model, levels: int, sizes: tuple[int, ...]) -> None:
        self._model, terms, gamma = model, model.terms, model.start.gamma
        # The start is the vacuum of these operators.
        x, p = qutip.position(_PRIMITIVES) / gamma[0] ** 0.5, qutip.momentum(_PRIMITIVES) * gamma[0] ** 0.5
        bare = p**2 / (2 * model.masses[0]) + _in_x(terms["system"], x)
        energies, states = (bare + _in_x(terms["counter"], x)).eigenstates()
        basis = qutip.Qobj(np.hstack([state.full() for state in states[:levels]]))
        identities = [qutip.qeye(size) for size in (levels, *sizes)]

        def embedded(factors: dict[int, qutip.Qobj]) -> qutip.Qobj:
            return qutip.tensor([factors.get(k, one).to("csr").tidyup(1e-9) for k, one in enumerate(identities)])

        self._hamiltonian = embedded({0: qutip.qdiags(energies[:levels])})
        for k, size in enumerate(sizes, 1):
            coupling = dict(terms["coupling"].monomials)[(0, 1), (k, 1)]
            self._hamiltonian += embedded({k: gamma[k] / model.masses[k] * (qutip.num(size) + 0.5)})
            self._hamiltonian += coupling * embedded(
                {0: basis.dag() * x * basis, k: qutip.position(size) / gamma[k] ** 0.5}
            )
        self._e_system = embedded({0: basis.dag() * bare * basis})
        self._start = qutip.tensor(basis.dag() * qutip.basis(_PRIMITIVES), *map(qutip.basis, sizes))

    def propagate(self, times: np.ndarray, **options: object) -> Result:
        """`e_system` and c, as expectation values, so that no state is stored."""
        observables = [self._e_system, lambda t, state: self._start.overlap(state)]
        options = {"nsteps": 100_000, "normalize_output": False, **options}
        energy, c = qutip.sesolve(self._hamiltonian, self._start, times, e_ops=observables, options=options).expect
        columns = {"t": times, "e_system": np.real(energy), "c_re": np.real(c), "c_im": np.imag(c)}
        return Result(self._model, "qutip", columns)
