"""Asks of recorded drives whether their collisions were avoidable, and sweeps scenes."""
