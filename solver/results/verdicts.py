"""Whether a tie agrees with a reference, in a sentence."""

from collections.abc import Iterator

import numpy as np

from archive.base.timescales import calendar_date
from solver.results.comparing import FrameTie, Tension

# The probabilities of deviations of 2σ and of 3σ.
AGREEMENT, DISAGREEMENT = 0.0455, 0.0027
LEAST_PROBABILITY = 0.001
TAKEN = {
    "formal": ", with formal errors",
    "jackknife": ", with jackknife errors",
    "mixed": ", with formal errors for some angles and jackknife errors for others",
    None: "",
}


def verdict(given: FrameTie, reference: FrameTie, tension: Tension) -> str:
    """The answer with its χ², its probability and its epoch, and then what qualifies it."""
    if tension.probability is None:
        why = tension.obstacle or "they share no angle that has an error"
        return f"{given.label} cannot be compared with {reference.label}: {why}."
    if tension.probability >= AGREEMENT:
        finding = "agrees with"
    else:
        finding = "is in tension with" if tension.probability >= DISAGREEMENT else "disagrees with"
    when = f" at {calendar_date(tension.epoch_jd)}" if tension.epoch_jd else ""
    angles = f"{tension.freedom} angle{'s' * (tension.freedom > 1)}"
    answer = (
        f"{given.label} {finding} {reference.label}{when}: χ² = {tension.chi2:.1f} for {angles}, "
        f"probability {probability(tension.probability)}{TAKEN[tension.errors]}."
    )
    return " ".join([answer, *_qualifications(given, reference, tension)])


def probability(chance: float | None) -> str:
    if chance is None:
        return ""
    if chance < LEAST_PROBABILITY:
        return f"< {LEAST_PROBABILITY}"
    return f"{chance:.2f}" if chance >= 0.1 else f"{chance:.3f}"


def lacks_errors(given: FrameTie) -> bool:
    return bool(np.isnan(given.tie.covariance.diagonal()).all())


def _qualifications(given: FrameTie, reference: FrameTie, tension: Tension) -> Iterator[str]:
    if tension.epoch_jd is None:
        ours, theirs = (
            calendar_date(each.tie.epoch_jd) if each.tie.epoch_jd else "unknown"
            for each in (given, reference)
        )
        yield f"Each stands at its own epoch ({ours} and {theirs}), having no spin to move by."
    for each in (given, reference):
        subject = "It" if each is given else each.label
        if each.carried_from:
            yield (
                f"{subject} was carried from {each.carried_from.upper()} to "
                f"{str(each.ephemeris).upper()} by the direct tie between them."
            )
        if lacks_errors(each):
            yield f"{subject} has no errors, so χ² is overstated."
        if "not converged" in each.notes:
            yield f"{subject} has not converged."
    if given.simulated or reference.simulated:
        yield "Simulated data say nothing of the real sky."
