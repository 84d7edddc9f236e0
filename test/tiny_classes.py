"""Scenario classes that solve in an instant, for tests of storage and generation."""

import json

import numpy as np

from hj_safety.tables.database import load_database

GRID = {
    "cells_before": 4,
    "cells_beside": 1,
    "speed_cells": 4,
    "heading_cells": 4,
    "offsets": {"cells": 4},
    "refinement": 1,
}


def write_class(folder, name, along=(0, 10, 20), grid=GRID, **vehicle):
    path = folder / f"{name}.yaml"
    sweep = {"along": list(along)}
    keys = {"vehicle": vehicle, "obstacle_velocity": sweep, "grid": grid, "error_samples": 10}
    path.write_text(json.dumps({"name": name, **keys}))
    return path


def write_game(folder, name, swerve=(0.05, 0.1, 0.5)):
    path = folder / f"{name}.yaml"
    bounds = {"swerve": list(swerve), "abreast": [0.2, 1.0]}
    keys = {"bounds": bounds, "grid": {"wait_cells": 6, "aim_cells": 8}, "error_samples": 10}
    path.write_text(json.dumps({"kind": "game", "name": name, **keys}))
    return path


def contents(path):
    """All that a database holds, in a form that `==` compares."""
    database = load_database(path)
    games = [(it.definition, it.error_bound, it.value.tobytes()) for it in database.games]
    return games + [
        (
            (table.name, table.definition, table.error_bound),
            [(axis.name, axis.unit, np.asarray(axis.points).tolist()) for axis in table.axes],
            [(array.shape, array.tobytes()) for array in (table.value, table.min_time)],
        )
        for table in database.classes
    ]
