"""Reads a pydantic model from a file, from text or from plain data."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.io.text.messages import describe, explain
from hj_safety.io.text.syntax import Fault, line_of, parse_json, parse_yaml
from hj_safety.io.text.tidy import tidy
from hj_safety.model.fields import WRITTEN

Model = TypeVar("Model", bound=BaseModel)


def read_record(path: str | Path, model: type[Model]) -> Model:
    """Read a JSON file, or by any other name a YAML file. Raises InputError."""
    path = Path(path)
    text = read_text(path)
    parse = parse_json if path.suffix.lower() == ".json" and text.strip() else parse_yaml
    try:
        return validate(parse(text), model)
    except Fault as fault:
        raise refusal(fault, path, fault.line or line_of(text, fault.place)) from None


def parse_record(data: Any, model: type[Model]) -> Model:
    """Read plain dicts, lists and scalars by the rules for a file. Raises InputError."""
    try:
        return validate(data, model)
    except Fault as fault:
        raise refusal(fault) from None


def validate(data: Any, model: type[Model]) -> Model:
    """As `parse_record`, but raises Fault, for a caller who knows where the data came from."""
    if isinstance(data, list):
        raise Fault("must be keys with values, not a list")
    data = tidy(data, model)
    try:
        return model.model_validate(data, context=WRITTEN)
    except ValidationError as error:
        raise explain(error, data) from None


def refusal(fault: Fault, path: Path | None = None, line: int | None = None) -> InputError:
    """`file:line: key: cause`, with as much of that as is known."""
    source = f"{path}:{line}" if line else path
    parts = (source, describe(fault.place), fault.cause)
    return InputError(printable(": ".join(str(part) for part in parts if part)))
