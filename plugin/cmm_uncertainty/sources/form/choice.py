"""Which form model a feature gets, and at what level."""

from __future__ import annotations

from cmm_formats.inspection import FORM_TYPES, RUNOUT_TYPES

from ...model.element import Element
from ...model.part import PartModel
from ...model.patterns import pattern_for
from ...setup.sections import FormSetup
from .cells import Cells
from .conditioned import ConditionedForm
from .levels import STATED_SPREAD, FormLevels
from .model import FormModel, Nuisance
from .prior import FormLevel, field_prior, independent_prior
from .unprobed import ReportedForm, UnprobedForm, pool_for


def reported_form(element: Element, model: PartModel) -> ReportedForm | None:
    feature = element.feature
    values = [c.value for c in model.characteristics_of(feature.id) if c.type in FORM_TYPES and c.value]
    if values or feature.form:
        return ReportedForm(max(values) if values else feature.form or 0.0)
    return ReportedForm(feature.sigma, is_zone=False) if feature.sigma else None


def expected_level(element: Element, model: PartModel, levels: FormLevels) -> FormLevel:
    feature, size = element.feature, float((element.region.high - element.region.low).max())
    limits = [c.limits[1] for c in model.characteristics_of(feature.id) if c.type in FORM_TYPES and c.limits]
    tolerance, runout = min(filter(None, limits), default=None), _telling_runout(element, model)
    return levels.expected(feature.type, name=feature.name, size=size, tolerance=tolerance, runout=runout)


def _telling_runout(element: Element, model: PartModel) -> float:
    """A surface's least runout, where nothing else shows its form."""
    if element.residuals is not None or reported_form(element, model):
        return 0.0
    values = [c.value for c in model.characteristics_of(element.feature.id) if c.type in RUNOUT_TYPES and c.value]
    return min(values, default=0.0)


def form_model(
    element: Element, model: PartModel, cells: Cells, nuisance: Nuisance, levels: FormLevels, form: FormSetup,
    kept: bool,
) -> FormModel:  # fmt: skip
    """Unless form is `kept` among the sources, a surface is only its probed places."""
    as_field, own = form.model == "field", pattern_for(element.feature, model.strategy.patterns).form_um
    reported = reported_form(element, model)
    level = FormLevel.stated(own / 1e3, STATED_SPREAD) if own else expected_level(element, model, levels)
    found: FormModel
    if element.residuals is None:
        pool = pool_for(element, model.elements.values(), as_field, levels.pools)
        found = UnprobedForm(element, pool, nuisance, level, reported, whole=kept)
    else:
        places = element.layout.take(cells.centres)
        prior = field_prior(element, places) if as_field else independent_prior(len(places))
        believed = None if form.model == "residual" else level
        found = ConditionedForm(element, cells, prior, nuisance, believed, whole=kept)
    if form.model == "beta" and kept:
        from .beta import BetaForm

        return BetaForm(element, found, form.beta)
    return found
