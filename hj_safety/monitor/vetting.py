"""Refusals of input that name the field and the input."""

from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hj_safety.errors import InputError
from hj_safety.io.text.messages import explain
from hj_safety.io.text.records import refusal
from hj_safety.model.vehicle import Ego

Model = TypeVar("Model", bound=BaseModel)

ANY_EGO = Ego(x=0, y=0, speed=0)  # for a scene that only validates its other keys


def validated(model: type[Model], data: dict[str, Any]) -> Model:
    """Raises InputError with the field and the cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(explain(error, data)) from None


class about:
    """Name the input in any refusal from inside. A generator would cost more than most bodies."""

    def __init__(self, subject: str) -> None:
        self._subject = subject

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, InputError):
            raise InputError(f"{self._subject}: {error}") from None
