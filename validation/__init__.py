"""Runs the solvers side by side, and says whether a result can be trusted."""
