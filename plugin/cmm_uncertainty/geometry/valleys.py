"""Extreme fits where a linear programme cannot choose.

On a regular pattern, a few points often fix the zone and leave the feature some play: one section of a cylinder sets
its width, and the axis can swing about that section. To first order the floor of this valley is level. Curvature
then decides, and may put the optimum in the middle of the floor, or one at each end. Linear programmes would jump from
end to end for ever.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from .exchange import minimax, one_sided, whitened
from .pose import SIZE_1, STEP, Array, Geometry
from .shapes import SHAPES

#: A fit has settled when its distances are known to this, in mm.
SETTLED = 1e-10
# A search ends when a step gains less than this, in mm. Below it, rounding misleads the line search.
_LEAST_GAIN = 1e-8
# The search reaches so many widths from the linear optimum. An edge is level if curvature can outweigh it that far.
_REACH = 10
# The search sees so many of the worst points at first, and so many more each time that it has missed one.
_BATCH = 48
_ROUNDS = 40
# So many linear programmes may lead to a corner. A move this near to it has arrived, and a step this short rests.
_STEPS_TO_A_CORNER, _NEAR, _AT_REST = 6, 1e-3, 1e-5
_NUDGE = 1e-2

#: From a start and the points to be seen: where a search ends, or NaN.
Search = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The features within a few zone widths of `base`. A move of length 1 shifts the surface by an RMS of one width."""

    base: Geometry
    #: The points (n, 3) in its coordinates, and its Jacobian (p, n) there.
    local: Array
    columns: Array
    width: float
    #: 1 for a circumscribed fit, -1 for an inscribed one, and 0 for a zone.
    side: int

    def too_level(self, rises: Array) -> NDArray[np.bool_]:
        """Which of the edges that add `rises` to the cost might lead to a better fit all the same."""
        if not self.width > SETTLED or self._bend < SETTLED:
            return np.zeros(len(rises), bool)
        return rises * self.width < _REACH * self._bend

    def best(self, step: Array, edges: Array) -> Geometry:
        """The best of the searches that start at the linear optimum `step` (p,), and out along its level `edges`."""
        to_moves = np.linalg.pinv(self._units)
        centre, directions = step @ to_moves, np.linalg.svd(edges @ to_moves, full_matrices=False)[2]
        starts = np.vstack([centre, centre + directions, centre - directions])
        # Mostly the floor is not level after all, and the quicker search leads from every start to one corner.
        corner = next(self._ends(self._to_a_corner, starts))
        others = self._ends(partial(self._to_a_corner, known=corner), starts[1:])
        moves = np.array([centre, corner])
        if np.isnan(corner).any() or not all(other is corner for other in others):
            moves = np.vstack([moves, *self._ends(partial(self._minimise, centre), starts)])
        # An inscribed feature can grow without end through a gap in the points. That is no fit.
        moves = moves[np.abs(moves - centre).max(axis=1) < 0.99 * _REACH]
        return self.base.moved(self._steps(moves[[self._excess(moves, self.local).max(axis=1).argmin()]]))

    @cached_property
    def _units(self) -> Array:
        """The steps (k, p) of the unit moves. A one-sided fit's size follows from its pose, so it is not among them."""
        steps = SHAPES[self.base.kind].surface.steps
        if not self.side:
            return whitened(self.columns)[1] * self.width
        pose = np.array(steps) != SIZE_1
        return whitened((self.columns - self.columns.mean(axis=1, keepdims=True)) * pose[:, None])[1] * self.width

    @cached_property
    def _bend(self) -> float:
        """The most that the linear programme is wrong by after a unit move, in mm."""
        every, moves = slice(None, None, 1 + len(self.local) // 200), np.eye(len(self._units) + 1, len(self._units))
        distances = self._distances(moves, self.local[every])
        return float(np.abs(distances - distances[-1] - moves @ self._units @ self.columns[:, every]).max())

    def _steps(self, moves: Array) -> Array:
        steps = np.zeros((len(moves), STEP))
        steps[:, SHAPES[self.base.kind].surface.steps] = moves @ self._units
        return steps

    def _distances(self, moves: Array, local: Array) -> Array:
        moved = Geometry(self.base.kind, np.zeros((1, 3)), np.eye(3)[None], self.base.sizes).moved(self._steps(moves))
        return SHAPES[moved.kind].surface.distance(moved.to_local(local[None]), moved.sizes).value

    def _excess(self, moves: Array, local: Array) -> Array:
        """The distances (moves, n) whose greatest is to be least."""
        distances = self._distances(moves, local)
        return self.side * distances if self.side else np.abs(distances)

    def _slopes(self, move: Array, local: Array) -> Array:
        """Of the distances by the move, (k, n)."""
        heights = self._distances(move + _NUDGE * np.vstack([np.eye(len(move)), -np.eye(len(move))]), local)
        return (heights[: len(move)] - heights[len(move) :]) / (2 * _NUDGE)

    def _ends(self, search: Search, starts: Array) -> Iterator[Array]:
        """The local optimum of all points from each start. The searches see only points that have been the worst."""
        seen = np.zeros(len(self.local), bool)
        for move in starts:
            for turn in range(_ROUNDS):
                excess = self._excess(move[None], self.local)[0]
                if turn and not excess.max() > excess[seen].max() + SETTLED:
                    break
                seen[np.argsort(np.where(seen, np.inf, -excess))[:_BATCH]] = True
                move = search(move, self.local[seen])
            yield move

    def _to_a_corner(self, move: Array, local: Array, known: Array | None = None) -> Array:
        """One linear programme after another, until they come to rest or to the `known` corner."""
        size = self.side * -np.eye(len(move) + 1)[-1]
        for _ in range(_STEPS_TO_A_CORNER):
            slopes, heights = self._slopes(move, local), self._distances(move[None], local)
            if self.side:
                step = one_sided(np.vstack([slopes, np.full(len(local), self.width)]), heights, self.side, size)[0, :-1]
            else:
                step = minimax(slopes, heights)[0]
            move = move + step
            if not np.abs(step).max() < _REACH:
                break
            if known is not None and np.abs(move - known).max() < _NEAR:
                return known
            if np.abs(step).max() < _AT_REST:
                return move
        return move + np.nan

    def _minimise(self, centre: Array, start: Array, local: Array) -> Array:
        """Sequential quadratic programming. The unknowns are the move and the greatest distance, in widths."""
        from scipy.optimize import minimize

        # With distances in units of the bend, the curvature is about 1, which is what the method first assumes.
        size, gain = len(start), self.width / self._bend
        signs = [self.side] if self.side else [1, -1]

        def signed(distances: Array) -> Array:
            return np.hstack([sign / self._bend * distances for sign in signs])

        def heights(move: Array) -> Array:
            return signed(self._distances(move[None], local))[0]

        def slopes(x: Array) -> Array:
            return np.vstack([-signed(self._slopes(x[:-1], local)), np.full(len(signs) * len(local), gain)]).T

        cost = gain * np.eye(size + 1)[-1]
        found = minimize(
            lambda x: cost @ x,
            np.append(start, heights(start).max() / gain),
            jac=lambda x: cost,
            method="SLSQP",
            bounds=[*((each - _REACH, each + _REACH) for each in centre), (None, None)],
            constraints={"type": "ineq", "fun": lambda x: gain * x[-1] - heights(x[:-1]), "jac": slopes},
            options={"ftol": _LEAST_GAIN / self._bend},
        )
        return found.x[:-1]
