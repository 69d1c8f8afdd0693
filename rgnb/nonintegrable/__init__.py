"""Bethe states as a tool for Hamiltonians that are not integrable (thesis chapter 7)."""
