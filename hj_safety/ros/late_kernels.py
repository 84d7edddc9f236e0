"""Kernels that most cars never need, and that a running node must not wait for."""

import threading
from collections.abc import Callable

from hj_safety.errors import InputError


class LateKernels:
    """They are loaded at the start if that is asked for, or else beside the loop once needed."""

    def __init__(self, warm_up: Callable[[], object], subject: str) -> None:
        """`subject` names them in a refusal."""
        self._warm_up, self._subject = warm_up, subject
        self._is_loaded = False
        self._has_begun = False
        self._failure = ""

    def load(self) -> None:
        """On the caller's thread. With an empty cache, this compiles them."""
        self._warm_up()
        self._is_loaded = True

    def require(self) -> None:
        """Raises InputError until they are loaded. The first such call starts that."""
        if self._is_loaded:
            return
        if not self._has_begun:
            self._has_begun = True
            # A daemon, so that the compiler does not hold up the program's exit.
            threading.Thread(target=self._load_beside_the_loop, daemon=True).start()
        raise InputError(self._failure or f"{self._subject} are being loaded")

    def _load_beside_the_loop(self) -> None:
        try:
            self.load()
        except Exception as error:
            self._failure = f"{self._subject} cannot be loaded: {error!r}"
