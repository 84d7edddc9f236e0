"""The online path: from a scene and the tables to a verdict and a certified escape."""
