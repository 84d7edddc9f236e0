"""Refusals of input that name the field and the input."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hj_safety.errors import InputError
from hj_safety.io.text.messages import explain
from hj_safety.io.text.records import refusal

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], data: dict[str, Any]) -> Model:
    """Raises InputError with the field and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(explain(error, data)) from None


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Name the input in any refusal from inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
