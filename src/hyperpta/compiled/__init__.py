"""Numba support: cached compilation, and linear algebra on several small matrices at once."""
