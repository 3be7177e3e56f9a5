"""Settings chosen from the model, and the memory that they need."""

from dataclasses import replace

from ccs._scales import basis_gamma
from ccs._settings import Settings
from qdmodel import Model
from qdmodel._arguments import items


def resolve(model: Model, settings: Settings | None = None) -> Settings:
    """`settings` with everything left open chosen from the model. The choice never depends on the output times."""
    given = settings or Settings()
    gamma = given.gamma or tuple(basis_gamma(model, index) for index in range(model.dimension))
    items("ccs.gamma", gamma, length=model.dimension)
    d = model.dimension
    return replace(
        given,
        gamma=gamma,
        symmetry=given.symmetry and model.has_parity,
        size=given.size or [199, 399, 799, 1499][min(d, 4) - 1],
        width=given.width or [1.2, 0.55, 0.35, 0.27][min(d, 4) - 1],
        regularisation=given.regularisation or 1e-8,
        tolerance=given.tolerance or [2e-5, 3e-4, 5e-4, 1e-3][min(d, 4) - 1],
    )


def unknowns(settings: Settings) -> int:
    """n, the number of amplitudes, for resolved settings."""
    assert settings.size
    return (settings.size + 1) // 2 if settings.symmetry else settings.size


def memory_needed(model: Model, settings: Settings) -> int:
    """The peak bytes of a run with resolved settings: the matrices, and the rows that steps and measurement use."""
    count = unknowns(settings)
    matrices = 2.0 if settings.symmetry else 1.5
    return int(16 * count * (matrices * count + 600 + 20 * model.dimension))
