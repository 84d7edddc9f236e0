"""Scene files and CommonRoad scenarios."""
