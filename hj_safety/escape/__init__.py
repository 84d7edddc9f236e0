"""Proposes. A fault here costs an answer, and never gives a wrong verdict."""
