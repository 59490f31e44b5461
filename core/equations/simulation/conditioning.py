"""Conditions on the variables of identities, met by the smallest shocks to behaviour.

With G the response of the conditioned values to the add-factors, in standard deviations, the
shocks are e = G⁺ gap (Waggoner and Zha, 1999). This is repeated until the gap closes.

Where other conditions hold all the behaviour that an identity reads, some combinations N' of the
gaps are beyond G. These go to the discrepancies, whose effects are D:

    d = (N'D)⁺ N' gap,    e = G⁺ (gap − D d)
"""

from dataclasses import dataclass

import numpy as np

from macrorace.equations.estimation.estimated_model import EstimatedModel
from macrorace.equations.simulation.discrepancies import LARGEST_MOVE, Discrepancy, discrepancies
from macrorace.equations.solver.newton import solve_dynamic
from macrorace.equations.solver.stack import Stack
from macrorace.equations.solver.system import Paths
from macrorace.spec import ModelError, UnsupportedError
from macrorace.toolkit.arrays import Array, Indices, Mask

_MAX_ROUNDS = 40
# Gaps are measured against the size of their targets.
_MET = 1e-10
# Conditions that are written to six digits agree with an exact identity to this.
_ROUNDING = 1e-5
# An effect this small, against its target or against the other effects, is rounding.
_NO_EFFECT = 1e-12
NEGLIGIBLE = 1e-8
# In standard deviations: a smaller move of a discrepancy is not worth a note.
_NOTICEABLE = 0.01


class ContradictionError(UnsupportedError):
    """Conditions break an identity. `cells` has the name and the step of each that is at odds."""

    def __init__(self, message: str, cells: tuple[tuple[str, int], ...] = ()) -> None:
        super().__init__(message)
        self.cells = cells


@dataclass(frozen=True)
class Conditioning:
    """Targets for the cells (rows, columns). `given` marks the cells that other conditions set."""

    estimated: EstimatedModel
    rows: Indices
    columns: Indices
    targets: Array
    given: Mask

    def meet(self, paths: Paths, rows: Indices, reference: Array) -> list[str]:
        """Change `paths`, which are solved already in `rows`, until the targets hold.

        Returns:
            The variables whose projection or discrepancy had to give way.
        """
        deviations = self.estimated.deviations()
        sizes = np.maximum(np.abs(self.targets), 1)
        moved: dict[Discrepancy, float] = {}
        spare: list[Discrepancy] = []
        for _ in range(_MAX_ROUNDS):
            gaps = self.targets - paths.values[self.rows, self.columns]
            if (np.abs(gaps) < _MET * sizes).all():
                break
            stack = Stack(paths, rows, coupled=True, reference=reference)
            slopes = stack.slopes()
            multipliers = self._multipliers(stack, slopes)
            scale = deviations[stack.column] * (rows[stack.period] <= self.rows.max())
            behaviour = multipliers.T * scale
            if not spare and not _is_free(behaviour, sizes):
                spare = discrepancies(self.estimated, paths, self.given, rows[0], self.rows.max())
            others = _discrepancy_effects(spare, stack, slopes, multipliers)
            shocks, moves, unmet = _share(behaviour, others, gaps, sizes)
            if (np.abs(gaps - unmet) < _MET * sizes + _ROUNDING * np.abs(unmet)).all():
                self._refuse_any(np.abs(unmet) > _ROUNDING * sizes, paths, rows)
                break
            paths.add_factors[rows[stack.period], stack.column] += scale * shocks
            for place, discrepancy in enumerate(spare):
                moved[discrepancy] = moved.get(discrepancy, 0.0) + moves[place]
                discrepancy.apply(paths, moves[place])
            solve_dynamic(paths, rows, reference)
        else:
            names = dict.fromkeys(paths.system.names[column] for column in self.columns)
            raise ModelError(f"The conditions on {', '.join(names)} could not be met.")

        # Only now, since an early round's move may be an error of linearisation that is undone.
        absorbing = []
        for place, (discrepancy, size) in enumerate(moved.items()):
            if discrepancy.is_identity and abs(size) > LARGEST_MOVE:
                effects = np.abs(others[:, place] * size)
                self._refuse_any(effects > _ROUNDING * sizes, paths, rows)
            if abs(size) > _NOTICEABLE:
                absorbing.append(paths.system.names[discrepancy.column])
        return list(dict.fromkeys(absorbing))

    def _multipliers(self, stack: Stack, slopes: Array) -> Array:
        """(equation, target): what a unit add-factor in each stacked equation does to a target."""
        unknowns = stack.number[self.rows - stack.rows[0], self.columns]
        picks = np.zeros((stack.size, len(unknowns)))
        picks[unknowns, range(len(unknowns))] = 1
        return stack.factorise(slopes, transposed=True)(picks)

    def _refuse_any(self, broken: Mask, paths: Paths, rows: Indices) -> None:
        """Refuse the conditions if any target is marked as `broken`."""
        if not broken.any():
            return
        cells = []
        for row, column in zip(self.rows[broken], self.columns[broken], strict=True):
            cells.append((paths.system.names[column], int(row - rows[0])))
        names = ", ".join(dict.fromkeys(name for name, _ in cells))
        period = paths.first + int(self.rows[broken].min())
        raise ContradictionError(
            f"The conditions on {names} contradict an identity in {period}: other conditions "
            "already settle it, and the history has no discrepancy that could take up the gap.",
            tuple(cells),
        )


def unit_weights(effects: Array, sizes: Array) -> Array:
    """What gives each row of `effects` a length of one. Zero for a row that is only rounding."""
    lengths = np.linalg.norm(effects, axis=1)
    weights = np.zeros(len(lengths))
    moving = lengths > _NO_EFFECT * sizes
    weights[moving] = 1 / lengths[moving]
    return weights


def _inverse(effects: Array) -> Array:
    """The pseudo-inverse of effects whose rows are no longer than one."""
    left, singular, right = np.linalg.svd(effects, full_matrices=False)
    kept = singular > NEGLIGIBLE
    return np.asarray((right[kept].T / singular[kept]) @ left[:, kept].T)


def _is_free(effects: Array, sizes: Array) -> bool:
    """Whether shocks with these effects can move each target apart from the others."""
    scaled = effects * unit_weights(effects, sizes)[:, None]
    return bool(np.linalg.matrix_rank(scaled, NEGLIGIBLE) == len(effects))


def _discrepancy_effects(
    spare: list[Discrepancy], stack: Stack, slopes: Array, multipliers: Array
) -> Array:
    """D, shaped (target, discrepancy)."""
    effects = np.zeros((multipliers.shape[1], len(spare)))
    for place, discrepancy in enumerate(spare):
        effects[:, place] = discrepancy.forcing(stack, slopes) @ multipliers
    return effects


def _share(
    behaviour: Array, others: Array, gaps: Array, sizes: Array
) -> tuple[Array, Array, Array]:
    """The shocks e, the moves d of the discrepancies, and the part of the gaps that is left."""
    weights = unit_weights(np.hstack([behaviour, others]), sizes)
    scaled_behaviour = behaviour * weights[:, None]
    scaled_others = others * weights[:, None]
    scaled_gaps = gaps * weights
    inverse = _inverse(scaled_behaviour)
    beyond = np.eye(len(gaps)) - scaled_behaviour @ inverse  # N N'
    moves = _inverse(beyond @ scaled_others) @ (beyond @ scaled_gaps)
    shocks = inverse @ (scaled_gaps - scaled_others @ moves)
    return shocks, moves, gaps - behaviour @ shocks - others @ moves
