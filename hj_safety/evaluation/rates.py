"""Alarms per km and per hour, from driving that is long enough to give them.

A count is never scaled up to more driving than there was: one alarm in 30 s is not 120 an hour.
So one alarm more or less changes a rate by 1 at most. The rate per km waits for the hour too,
since a km can be half a minute of one situation.
"""

LEAST_HOURS = 1.0
LEAST_KM = 1.0
TOO_SHORT = "no rates: they need at least an hour of driving"


def rates_of(count: float, km: float, hours: float) -> tuple[float | None, float | None]:
    """Per km and per hour. None where too little was driven."""
    if not gives_rates(hours):
        return None, None
    return count / km if km >= LEAST_KM else None, count / hours


def gives_rates(hours: float) -> bool:
    return round(hours, 9) >= LEAST_HOURS  # An hour of steps may add up to a hair less.


def count_with_rates(name: str, count: int, km: float, hours: float) -> str:
    """Such as "warnings: 3, 0.05 per km, 2.50 per hour"."""
    rates = zip(rates_of(count, km, hours), ("km", "hour"), strict=True)
    words = (f"{rate_in_words(rate)} per {unit}" for rate, unit in rates if rate is not None)
    return ", ".join([f"{name}: {count:,}", *words])


def rate_in_words(rate: float) -> str:
    """A rare alarm must not read as none."""
    return f"{rate:.2g}" if 0 < rate < 0.1 else f"{rate:,.2f}"
