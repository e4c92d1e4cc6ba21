"""Whether a feature's form starts from its learned signature."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.text.decoding import fold

from ...geometry.pose import Array
from ...model.element import FAILURES, Element, NotEvaluable
from ...model.part import PartModel
from ...setup.learned import Signature
from ..conditions import Conditions
from ..form.cells import Cells
from ..form.choice import reported_form
from ..form.model import FormModel, Nuisance
from .change import CHANGED, Change

#: From so many points on, a feature is a scan: it can teach its form, and needs no signature itself.
SCAN_POINTS = 65
# A scan is compared with the signature at so many of its points.
_COMPARED = 16


@dataclass(frozen=True, eq=False)
class SignatureUse:
    """What came of a feature's signature. `scanned` features agree with it, and rest on their own points."""

    outcome: Literal["used", "scanned", "changed", "unfit"]
    words: str
    form: FormModel | None = None
    #: The probability, by this feature alone, that the process gives it another shape.
    reshaped: float | None = None
    #: Whether it has the learned shape, but much more or less of it.
    rescaled: bool = False

    @property
    def flagged(self) -> bool:
        return self.outcome == "changed" or self.rescaled


#: What every feature gets on a part whose features disagree together.
OF_A_CHANGED_PART = SignatureUse("changed", Finding("part-disagrees-with-signatures"))


def signature_use(
    element: Element, model: PartModel, cells: Cells, nuisance: Nuisance, conditions: Conditions
) -> SignatureUse | None:
    """None for a feature of which nothing was learned."""
    name, lesson = fold(element.feature.name), conditions.form_lesson
    signature = next((each for each in lesson.signatures if fold(each.name) == name), None) if lesson else None
    if signature is None or element.is_freeform:
        return None
    if conditions.process_changed:
        return OF_A_CHANGED_PART
    # They bring in SciPy's optimisers, which a run without a signature should not wait for.
    from .models import Pool, ProbedSignature, UnprobedSignature
    from .placing import placed_on
    from .process import process_of

    is_scan = element.residuals is not None and len(element.layout) >= SCAN_POINTS
    form: ProbedSignature | UnprobedSignature
    try:
        placed = placed_on(process_of(signature), element)
        if element.residuals is None:
            if element.feature.partial:
                raise NotEvaluable("without points, the place of an arc or segment is not known")
            form = UnprobedSignature(Pool(placed, nuisance), reported_form(element, model))
        else:
            # A regular choice of a scan's points could be in step with its lobes.
            rows = np.arange(len(cells.centres))
            rows = np.sort(np.random.default_rng(0).permutation(rows)[:_COMPARED]) if is_scan else rows
            places = element.layout.take(cells.centres[rows])
            if not placed.covers(places).all():
                raise NotEvaluable("some of its points lie beyond the surface that was scanned")
            form = ProbedSignature(placed, places, cells.means[rows], _at(nuisance, rows))
    except FAILURES as error:
        return SignatureUse("unfit", Finding("signature-not-used", why=error.args[0]))
    use = judged(form.change, signature, is_scan)
    return replace(use, form=form) if use.outcome == "used" else use


def judged(change: Change, signature: Signature, is_scan: bool = False) -> SignatureUse:
    """A signature that has only grown or shrunk is kept: the generic model would forget lobes that no point sees.

    A scan sees them all, so it rests on its own points either way.
    """
    has_changed, scans = sum(change) >= CHANGED, len(signature.form_um)
    if is_scan and not has_changed:
        return SignatureUse("scanned", Finding("scan-agrees-with-signature", scans=scans), reshaped=change.reshaped)
    if is_scan or change.reshaped >= CHANGED:
        return SignatureUse("changed", Finding("form-disagrees-with-signature", scans=scans), reshaped=change.reshaped)
    words = Finding("signature-rescaled", scans=scans) if has_changed else Finding("signature-used", scans=scans)
    return SignatureUse("used", words, reshaped=change.reshaped, rescaled=has_changed)


def _at(nuisance: Nuisance, rows: Array) -> Nuisance:
    independent, shared = ({s: each[rows] for s, each in by.items()} for by in (nuisance.independent, nuisance.shared))
    return Nuisance(independent, shared)
