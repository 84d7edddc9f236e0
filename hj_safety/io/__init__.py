"""Reads files: text, scenes, maps, CommonRoad scenarios and bags."""
