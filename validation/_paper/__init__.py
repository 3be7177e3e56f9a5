"""The paper of Loho Choudhury and Grossmann: its tables, figures and claims, and what it leaves open."""

from validation._paper._plan import DEFAULT, FULL, QUICK
from validation._paper._reproduce import reproduce

__all__ = ["DEFAULT", "FULL", "QUICK", "reproduce"]
