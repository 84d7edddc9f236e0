"""The shield for highway-env, as a Gymnasium wrapper. `Shield` is the only public name."""

from hj_safety.io.text.extras import require_extra

require_extra("highway", "the Gymnasium wrapper")

from hj_safety.highway.wrapper import Shield  # noqa: E402

__all__ = ["Shield"]
