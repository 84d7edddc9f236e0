"""What an analysis comes to, in the words and counts that its report and its picture share."""

import math
from collections import Counter
from statistics import median

from hj_safety.analysis.finding import Finding
from hj_safety.analysis.overview import Overview
from hj_safety.plots.words import Share, counted, speed

CHARTED = 10  # findings that get a row of their own in the chart


class Conclusions:
    """Both questions are asked of the collisions alone."""

    def __init__(self, overview: Overview) -> None:
        self.drives = overview.drives
        self.failed = [it for it in self.drives if it.error]
        self.partial = [it for it in self.drives if it.bad_lines and not it.error]
        self.faults = [(it.name, it.complaint) for it in self.failed + self.partial]
        self.findings = sorted(overview.findings, key=Finding.severity, reverse=True)
        self.collisions = [it for it in self.findings if it.collision]
        self.near_misses = [it for it in self.findings if not it.collision]
        self.charted = (self.collisions or self.near_misses)[:CHARTED]

    def headline(self) -> str:
        analysed, failed = len(self.drives) - len(self.failed), len(self.failed)
        if not analysed:
            return f"No drive could be analysed, of {len(self.drives):,}."
        found = counted(len(self.collisions), "collision")
        if self.near_misses or not self.collisions:
            found += f" and {counted(len(self.near_misses), 'near miss', 'near misses')}"
        clauses = [f"In {counted(analysed, 'drive')} the car had {found}"]
        if self.collisions:
            clauses.append(self._of_the_shield())
        if failed:
            clauses.append(f"{counted(failed, 'drive')} could not be analysed")
        if self.partial:
            clauses.append(f"{counted(len(self.partial), 'drive')} could be read only in part")
        return "; ".join(clauses) + "."

    def by_drive(self) -> list[Share]:
        collided = {it.drive for it in self.collisions}
        close = {it.drive for it in self.near_misses} - collided
        calm = len(self.drives) - len(self.failed) - len(collided) - len(close)
        return [
            Share("with a collision", len(collided), "bad"),
            Share("with only a near miss", len(close), "fair"),
            Share("with neither", calm, "good"),
            Share("not analysed", len(self.failed), "open"),
        ]

    def with_the_future(self) -> list[Share]:
        braking = sum(it.last_brake is not None for it in self.collisions)
        other = sum(it.last_brake is None and it.last_escape is not None for it in self.collisions)
        return [
            Share("Braking alone was an escape", braking, "good"),
            Share("Only another manoeuvre was found", other, "fair"),
            Share("No escape was found", len(self.collisions) - braking - other, "open"),
        ]

    def with_the_past(self) -> list[Share]:
        counts = Counter(it.prevented for it in self.collisions)
        shares = [
            Share("Prevented", counts[True], "good"),
            Share("Not prevented", counts[False], "bad"),
        ]
        return shares + [Share("Could not be tried", counts[None], "open")] * bool(counts[None])

    def typical_times(self) -> list[str]:
        """On the first question. Each median is over the collisions that have such a time."""
        sentences = []
        for key, words in (
            ("last_brake", "Braking worked until"),
            ("last_escape", "Some manoeuvre worked until"),
            ("unavoidable_from", "The collision is proven from"),
        ):
            times = [time for it in self.collisions if (time := getattr(it, key)) is not None]
            if times:
                of = f" (median of {len(times):,})" if len(self.collisions) > 1 else ""
                sentences.append(f"{words} {median(times):.2f} s before the impact{of}.")
        return sentences

    def chart_ticks(self) -> list[int]:
        """Whole seconds before the moment, from the chart's left end to 0."""
        keys = ("last_brake", "last_escape", "unavoidable_from", "shield_from")
        longest = max((getattr(it, key) or 0.0 for it in self.charted for key in keys), default=0.0)
        seconds = math.floor(longest) + 1
        step = math.ceil(seconds / 4)
        return list(range(step * math.ceil(seconds / step), -1, -step))

    def _of_the_shield(self) -> str:
        counts, total = Counter(it.prevented for it in self.collisions), len(self.collisions)
        prevented, tried = counts[True], total - counts[None]
        if not tried:
            return "the shield could not be tried"
        if total == 1:
            return f"the shield would {'' if prevented else 'not '}have prevented the collision"
        some = {0: "none", tried: "all"}.get(prevented, f"{prevented:,}")
        if tried < total:
            which = f"the {tried:,} on which it could be tried"
            return f"the shield would have prevented {prevented:,} of {which}"
        return f"the shield would have prevented {some} of the collisions"


def severity_in_words(finding: Finding) -> str:
    if not finding.collision:
        return f"{finding.distance:.2f} m apart"
    return f"closing at {speed(finding.impact_speed or 0.0)}"


def shield_in_words(finding: Finding) -> str:
    if finding.prevented is None:
        return "not tried"
    if finding.prevented:
        return "prevented"
    impact = finding.shield_impact_speed
    return "not prevented" if impact is None else f"not prevented: hits at {speed(impact)}"
