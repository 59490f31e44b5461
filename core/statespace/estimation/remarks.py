"""What a user must be told about a search and its chains."""

import numpy as np

from macrorace.spec import Note
from macrorace.statespace.estimation.mode import Mode
from macrorace.statespace.estimation.peaks import Peak
from macrorace.statespace.estimation.sampler import Summary

_CONVERGED = 1.05
# A larger share of divergent paths suggests a region that the sampler cannot enter.
_FEW_DIVERGENT = 0.01
# Chains whose shares of a peak differ by more than this have not weighed it.
_AGREEING = 0.25


def on_bounds(mode: Mode) -> list[Note]:
    notes = []
    for i in np.flatnonzero(~mode.interior):
        name = mode.posterior.free[i]
        side = "lower" if mode.bounds[i] == mode.posterior.coordinates.lower[i] else "upper"
        text = (
            f"{name} ends at its {side} bound, {mode.bounds[i]:.6g}. It has no standard error, "
            "and those of the others take it as known."
        )
        notes.append(Note("bound", name, text))
    return notes


def on_chains(summary: Summary, names: tuple[str, ...], store: str) -> list[Note]:
    notes = []
    chains = summary.chains
    if not summary.r_hat.max() < _CONVERGED:
        worst = int(np.argmax(summary.r_hat))
        advice = ", or try method=nuts" if chains.method == "mcmc" else ""
        text = (
            f"The chains have not converged: R-hat is {summary.r_hat[worst]:.2f} for "
            f"{names[worst]}. Raise the option 'iterations'{advice}."
        )
        notes.append(Note("convergence", names[worst], text))
    divergent = np.mean(chains.statistics.get("diverging", 0.0))
    if divergent > _FEW_DIVERGENT:
        text = (
            f"{divergent:.0%} of the sampler's paths diverged. That is harmless at the edge of "
            "the region with a unique solution; elsewhere, compare with method=mcmc."
        )
        notes.append(Note("divergent", "", text))
    if store:
        count, length = chains.log_kernel.shape
        verb = "read from" if summary.was_read else "stored in"
        text = f"{count} × {length:,} draws by {chains.method} are {verb} {store}."
        notes.append(Note("store", "", text))
    return notes


def on_peak(peak: Peak, mode: Mode, first: bool) -> Note:
    i = peak.parameter
    name = mode.posterior.free[i]
    gap = peak.mode.log_kernel - mode.log_kernel
    text = (
        f"The posterior has {'a second' if first else 'another'} peak, {abs(gap):.2f} log points "
        f"{'above' if gap > 0 else 'below'} the mode: {name} is {peak.mode.point[i]:.3g} there, "
        f"and {mode.point[i]:.3g} at the mode."
    )
    if not np.isnan(peak.mass):
        text += f" By Laplace's approximation it holds {peak.mass:.0%} of the mass."
    if peak.shares is not None:
        least, most = peak.shares.min(), peak.shares.max()
        text += f" {peak.shares.mean():.0%} of the draws lie around it"
        text += f", from {least:.0%} to {most:.0%} by chain." if len(peak.shares) > 1 else "."
        if most - least > _AGREEING or peak.shares.mean() < peak.mass / 3:
            text += " The chains seldom cross, so that share is unreliable."
    if gap > 0.01:
        text += " Raise the option 'starts' to search more widely."
    return Note("peak", name, text)
