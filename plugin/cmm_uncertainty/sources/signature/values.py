"""What a signature says of a form value whose feature the file does not describe."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from cmm_formats.findings import Finding
from cmm_formats.inspection import Characteristic, Feature, Shape

from ...geometry.exchange import zone_width
from ...geometry.pose import Array
from ...geometry.shapes import SHAPES
from ...model.element import FAILURES
from ...model.part import PartModel
from ...model.patterns import laid_element, pattern_for
from ...setup.learned import Signature
from ...setup.sections import PatternSetup
from ..conditions import Instrument
from ..form.model import SINGLE, Nuisance, choose
from ..form.unprobed import ReportedForm
from ..terms import Term
from .choice import SignatureUse, judged
from .models import Pool
from .placing import placed_on
from .process import process_of

_STOCK = 5000


def missed_form(
    characteristic: Characteristic, signature: Signature, model: PartModel, instrument: Instrument
) -> tuple[SignatureUse, Term | None]:
    """The term is the true form less the reported one. It is there only where the signature was used."""
    feature, value = _feature(signature), characteristic.value or 0.0
    try:
        pool, forms = _pool(signature, pattern_for(feature, model.strategy.patterns), instrument)
    except FAILURES as error:
        return SignatureUse("unfit", Finding("signature-not-used", why=error.args[0])), None
    weights, factor, change = pool.given(ReportedForm(value))
    if (use := judged(change, signature)).outcome != "used":
        return use, None
    rng = np.random.default_rng(0)
    missed = (forms * factor)[choose(rng, weights, _STOCK)] * pool.placed.process.stretches(rng, _STOCK)[:, 0] - value
    stock = (missed - missed.mean()) / missed.std()
    term = Term("form", float(missed.std()), float((stock**4).mean() - 3), lambda r, n: r.choice(stock, n))
    words = Finding("signature-of-assumed-feature", use=use.words, feature=signature.name, count=len(pool.probed))
    return replace(use, words=words), replace(term, mean=float(missed.mean()), origin="measured")


@lru_cache(maxsize=32)
def _pool(signature: Signature, pattern: PatternSetup, instrument: Instrument) -> tuple[Pool, Array]:
    """The learned feature stands in, with this pattern. Also gives each surface's form at the nodes."""
    process = process_of(signature)
    element, _ = laid_element(_feature(signature), pattern, float(np.ptp(process.layout.local, axis=0).max()))
    noise = np.full(len(element.layout), instrument.repeatability**2 + instrument.lobing**2)
    pool = Pool(placed_on(process, element), Nuisance({"probe": noise}, {}))
    return pool, zone_width(process.layout.columns, (pool.amounts @ process.on_nodes).astype(SINGLE))


def _feature(signature: Signature) -> Feature:
    shape, (x, _, z) = SHAPES[signature.kind], signature.axes
    sizes = dict(zip(shape.sizes, signature.sizes, strict=False))
    actual = Shape(signature.origin, z, x, sizes.get("diameter"), angle=sizes.get("angle"))
    kind = "circle" if signature.kind == "free-circle" else signature.kind
    return Feature(signature.name, signature.name, kind, actual=actual)
