"""`hj-safety schema`: the JSON Schema of scene and class files."""

import json
from typing import Annotated

import typer


def schema(
    for_class: Annotated[
        bool, typer.Option("--class", help="Describe class files instead of scenes.")
    ] = False,
) -> None:
    """Print the JSON Schema of a scene file, for editors."""
    from hj_safety.io.schema import json_schema

    if for_class:
        from hj_safety.tables.classes import ScenarioClass

        print(json.dumps(json_schema(ScenarioClass), indent=1))
    else:
        from hj_safety.model.scene import Scene

        print(json.dumps(json_schema(Scene), indent=1))
