"""The referees: the exact number-basis solver, closed forms and stored curves."""

from validation.references import fock
from validation.references._reference import Reference

__all__ = ["Reference", "fock"]
