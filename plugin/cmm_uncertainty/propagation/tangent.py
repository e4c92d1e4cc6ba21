"""Monte Carlo through a model that is linear over the range of its errors.

The sources keep their own distributions, but each is first projected onto the value, so a trial costs a few numbers.
"""

from __future__ import annotations

import numpy as np

from ..geometry.pose import Array
from ..sources.form.model import square_root
from ..sources.influences import Influences
from .linear import Linearised


class Tangent:
    def __init__(self, linearised: Linearised, influences: Influences) -> None:
        gradients = linearised.gradients
        outputs = next((gradient.shape[1] for gradient in gradients.values()), 1)
        self._offset, normal = np.zeros(outputs), np.zeros((outputs, outputs))
        self._forms, self._shared = [], []
        for fid, gradient in gradients.items():
            feature = influences[fid]
            self._offset += feature.offset @ gradient
            normal += sum(gradient.T @ own @ gradient for own in feature.own.values())
            if feature.form is not None:
                self._forms.append(feature.form.steps.projected(gradient))
        for name, source in influences.shared.items():
            loadings = [
                influences[fid].loadings[name].T @ g for fid, g in gradients.items() if name in influences[fid].loadings
            ]
            if loadings:
                self._shared.append((source, np.sum(loadings, axis=0)))
        self._root = square_root(normal)

    def draw(self, rng: np.random.Generator, trials: int) -> Array:
        """Corrections (trials, outputs)."""
        corrections = self._offset + rng.standard_normal((trials, len(self._root))) @ self._root.T
        for source, loading in self._shared:
            corrections += source.effect(rng, trials, loading)
        for form in self._forms:
            corrections += form.draw(rng, trials)
        return corrections
