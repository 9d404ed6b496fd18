"""One pass over a batch of bodies: propagate, model, whiten, and eliminate the orbits."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Floats, length
from solver.estimation.model import Model
from solver.estimation.outliers import largest_error_au, reweight, screen
from solver.estimation.problems import Part, Problems
from solver.estimation.state import Estimate, SharedEstimate
from solver.noise.components import Moments, moments
from solver.noise.widths import width_sums
from solver.observing.observations import Observations

# Orbits are integrated again once one has moved this far from where they last were: by so many of
# its formal errors, or by so much in au or au/day. Within these the neglected second order is
# below a thousandth of an error, even for a single observation that is good to only 3″.
LINEAR_SIGMAS = 10.0
LINEAR_STATE = np.repeat([1e-6, 1e-8], 3)


@dataclass
class Totals:
    """What the batches' results add up to. The columns are the parameters, clock and residual."""

    reduced: Floats  # see `Complement` for these three
    alone: Floats
    of_priors: Floats
    equations: int
    kept: int
    orbit_unknowns: int  # with the bodies' own parameters
    fixed_by_data: float  # how many of those the observations fix, and not priors
    full_weight: int  # the equations whose robust weight is 1
    robust_weights: float  # their sum
    winsorised_squares: float  # Σ (robust weight × residual / σ)²
    widths: Floats  # see `width_sums`
    moments: Moments | None  # if the noise model has parts to estimate

    def __add__(self, other: "Totals") -> "Totals":
        sums = {k: v + getattr(other, k) for k, v in vars(self).items() if v is not None}
        return replace(self, **sums)


@dataclass(frozen=True)
class Elimination:
    """What a pass makes of a batch. Undetermined bodies have zeros."""

    estimate: Estimate  # with the new rejections, and the orbits not yet corrected
    step: Floats  # (bodies, a body's unknowns): the correction if the shared parameters stay
    gain: Floats  # (bodies, a body's unknowns, p): less this times their correction
    step_length: Floats  # (bodies,): of the step of each body's group, for σ₀ = 1
    absorbed: Floats  # (p, p): what the bodies take up of the parameters' normal matrix
    totals: Totals

    def corrected(self, model: Model, shared_step: Floats, sigma0: float) -> Estimate:
        """Back-substitution for the bodies' unknowns."""
        last = self.estimate
        orbits = model.changed(last.orbits, self.step - self.gain @ shared_step)
        about = last.linearised_about or last.orbits
        induced = np.sqrt(abs(shared_step @ self.absorbed @ shared_step))
        moved = last.moved_sigmas + float(self.step_length.max() + induced) / sigma0
        if moved < LINEAR_SIGMAS and (np.abs(orbits.states - about.states) < LINEAR_STATE).all():
            return replace(last, orbits=orbits, linearised_about=about, moved_sigmas=moved)
        return replace(last, orbits=orbits, linearised_about=None, moved_sigmas=0.0)


def eliminate_orbits(
    model: Model, observations: Observations, estimate: Estimate, current: SharedEstimate
) -> Elimination:
    """A batch's share of the reduced normal equations of the shared parameters.

    The equations of condition are linearised about the current orbits and shared parameters. No
    equation involves the unknowns of two groups of bodies, so the normal matrix is block diagonal
    with a border. Each group's block is eliminated in turn, which leaves its Schur complement:
    what its observations say of the shared parameters once its orbits are free to absorb all they
    can. Outliers are judged in the same pass. The gain that is returned lets each orbit be
    back-substituted when the shared parameters' step is known.
    """
    problems = Problems(model, observations, estimate, current)
    (bodies, unknowns), p = problems.free.shape, len(model.parameters)
    step, gain = np.zeros((bodies, unknowns)), np.zeros((bodies, unknowns, p))
    determined, step_length = np.zeros(bodies, bool), np.zeros(bodies)
    kept, absorbed, totals = np.zeros(len(problems.robust_weight), bool), np.zeros((p, p)), []

    for part in problems.parts():
        fits = part.fits
        if current.sigma0 is None:
            limit_au = largest_error_au(estimate.orbits.states[part.bodies]).min(axis=1)
            screen(fits, model.spec.rejection, part.positions, limit_au)
        else:
            reweight(
                fits, model.spec.rejection, _limit_unit(model, current.sigma0), current.readmit
            )
        fits.step[~fits.determined] = fits.root[~fits.determined] = 0.0
        fits.robust_weight *= fits.determined[fits.group]

        complement = fits.eliminated(part.equations)
        part.put(step, fits.step)
        part.put(gain, fits.root @ complement.absorbed[:, :, :p])
        determined[part.bodies] = fits.determined[:, None]
        step_length[part.bodies] = length(fits.whitened_step)[:, None]
        kept[part.rows] = fits.robust_weight > 0
        columns = complement.absorbed[:, :, :p].reshape(fits.step.size, p)
        absorbed += columns.T @ columns

        weight, winsorised = fits.robust_weight, fits.robust_weight * fits.residual
        totals.append(
            Totals(
                reduced=complement.reduced[0],
                alone=complement.alone,
                of_priors=complement.of_priors,
                equations=int(fits.determined[fits.group].sum()),
                kept=int(np.count_nonzero(weight)),
                orbit_unknowns=int(fits.free[fits.determined].sum()),
                fixed_by_data=float(fits.unknowns[fits.determined].sum()),
                full_weight=int(np.sum(weight == 1)),
                robust_weights=float(weight.sum()),
                winsorised_squares=float(np.sum(winsorised**2 / fits.groups.covariance.variance)),
                widths=_width_sums(model, part, estimate, current),
                moments=_moments(model, problems, part) if model.spec.noise.estimates else None,
            )
        )
    judged = replace(estimate, determined=determined, kept_bits=np.packbits(kept))
    return Elimination(judged, step, gain, step_length, absorbed, sum(totals[1:], totals[0]))


def _limit_unit(model: Model, sigma0: float) -> float:
    """The σ₀ by which residuals are judged."""
    if model.spec.noise.gives_chi2 and model.spec.rejection.method != "huber":
        # Cautious errors of one group must not get another rejected for being within its own.
        return max(sigma0, 1.0)
    return sigma0


def _moments(model: Model, problems: Problems, part: Part) -> Moments:
    """From the same residuals as σ₀, so that the scales bring that to 1."""
    fits, equations = part.fits, part.equations
    residual = fits.robust_weight * fits.residual / np.sqrt(model.spec.rejection.expected_square)
    group, kept = problems.linear.noise_group[equations.row], fits.robust_weight > 0
    return moments(model.spec.noise, equations, group, residual, fits.effect_of(fits.root), kept)


def _width_sums(model: Model, part: Part, estimate: Estimate, current: SharedEstimate) -> Floats:
    fits, own = part.fits, part.fitted >= 6
    values = model.body_unknowns(estimate.orbits)[part.bodies, 6:]
    values = values + part.by_body(fits.step)[:, :, own]
    variances = (current.sigma0 or 1.0) ** 2 * part.by_body(np.sum(fits.root**2, axis=2))[:, :, own]
    return width_sums(model.body_parameters, current.components.widths, values, variances)
