"""Vehicles, roads, obstacles, scenes and results, and the geometry between them."""
