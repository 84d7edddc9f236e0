"""CommonRoad scenarios, as one scene for each time step."""
