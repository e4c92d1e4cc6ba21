"""One part's elements and datums, built once and then evaluated for any number of trials."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import FORM_TYPES, Characteristic, Datum, DatumFrame, Feature, Filter, Part, PointSet
from cmm_formats.results import Basis

from ..geometry.constructions import centres, construct
from ..geometry.frames import FramePlan, plan_frame
from ..geometry.least_squares import distances
from ..geometry.pose import Array, Undetermined
from ..geometry.shapes import SHAPES
from ..setup.sections import FilterSetup, Names, PatternSetup, matches
from .cad_faces import Faces, cad_region
from .datums import datum_features, features_of
from .element import FAILURES, Element, Layout, NotEvaluable, Region, geometry_of, kind_of, merged
from .extent import region_of
from .filtering import filter_for, filtered_element, looks_scanned, spike_note
from .patterns import extent_given, laid_element, listed_places, pattern_for
from .probed import AGREEMENT, NominalSurface, against_report, freeform_element

# The size of a part whose file gives no hint of it, and the least that is taken, in mm.
_DEFAULT_SIZE, _LEAST_SIZE = 100.0, 10.0
_DEEPEST_CONSTRUCTION = 100

#: The feature ids of each datum, in order of precedence.
DatumIds = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Strategy:
    """What the setup says of how parts were probed, aligned and evaluated."""

    patterns: tuple[PatternSetup, ...]
    datums: Mapping[str, Names]
    alignment: tuple[Names, ...] | None
    #: False where the alignment is left out of the sources: then only one that the file states counts.
    doubts_alignment: bool
    size: float | None
    size_criterion: str
    datum_association: str
    #: Whether the form model can tell of a form that the points leave no residuals to show.
    infers_form: bool
    filters: tuple[FilterSetup, ...] = ()
    #: The CAD mesh's vertices and faces, which bound the features that lie on it.
    triangles: Callable[[], tuple[Array, Faces]] | None = None
    #: Whose defaults the drawing follows: iso, asme or unknown.
    standard: str = "unknown"


def is_only_listed(part: Part) -> bool:
    """Whether its features come from a report's rows, which show neither how far it reaches nor how it was aligned."""
    are_spots = all(f.type in ("point", "sphere") and f.points is None for f in part.features)
    are_named = any(c.named_features and c.features for c in part.characteristics)
    return any(feature.sketched for feature in part.features) or (are_spots and are_named)


def part_size(part: Part, stated: float | None) -> float:
    """The stated size; else the diagonal of the box round the features, or the longest length that was measured."""
    places = [s.location for f in part.features if (s := merged(f.actual, f.nominal)).location is not None]
    places += [(0.0, 0.0, 0.0)] * is_only_listed(part)
    for feature in part.features:
        if feature.points is not None and len(feature.points):
            places += [tuple(feature.points.xyz.min(axis=0)), tuple(feature.points.xyz.max(axis=0))]
    diagonal = float(np.linalg.norm(np.ptp(places, axis=0))) if places else 0.0
    spans = ("distance", "diameter", "length", "width", "height")
    lengths = [abs(c.value or c.nominal or 0) for c in part.characteristics if c.type in spans]
    found = max([diagonal, *lengths])
    return stated or (max(found, _LEAST_SIZE) if found > 0 else _DEFAULT_SIZE)


def _control_frame(c: Characteristic) -> Hashable:
    zone = (c.limits, c.zone, c.direction, c.zone_offset, c.projected_length, c.basic_angle)
    return c.type, zone, c.modifier, c.frame, c.orientation_only, c.compute


@dataclass(eq=False)
class PartModel:
    part: Part
    strategy: Strategy
    cad: NominalSurface | None = None
    elements: dict[str, Element] = field(default_factory=dict)
    #: For each feature that has no element: why, as a clause.
    failures: dict[str, str] = field(default_factory=dict)
    #: Those of them that their probing leaves open.
    undetermined: set[str] = field(default_factory=set)
    #: The default patterns that were laid, in words.
    assumed_patterns: set[str] = field(default_factory=set)
    _plans: dict[tuple[DatumIds, bool], FramePlan] = field(default_factory=dict)
    _datums: dict[Datum, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for feature in self.part.features:
            self._build(feature, ())

    @cached_property
    def features(self) -> dict[str, Feature]:
        return {feature.id: feature for feature in self.part.features}

    @cached_property
    def characteristics(self) -> dict[str, Characteristic]:
        return {characteristic.id: characteristic for characteristic in self.part.characteristics}

    @cached_property
    def order(self) -> dict[str, int]:
        """Each feature's place in the file, which is the same in every format that the part is written in."""
        return {fid: index for index, fid in enumerate(self.features)}

    @cached_property
    def is_only_listed(self) -> bool:
        return is_only_listed(self.part)

    @cached_property
    def size(self) -> float:
        return part_size(self.part, self.strategy.size)

    def element(self, fid: str) -> Element:
        if fid in self.elements:
            return self.elements[fid]
        if fid not in self.features:
            raise NotEvaluable(f"its feature {fid} is not in the file")
        why = self.failures.get(fid, "a pattern")
        raise NotEvaluable(Finding("feature-not-modelled", feature=self.features[fid].name, why=why))

    def filtered(self, fids: tuple[str, ...], setting: Filter) -> PartModel:
        """The same part, with these features seen through another filter."""
        features = tuple(replace(f, filter=setting) if f.id in fids else f for f in self.part.features)
        kept = {fid: element for fid, element in self.elements.items() if fid not in fids and not element.bases}
        return PartModel(replace(self.part, features=features), self.strategy, self.cad, kept)

    def members(self, fids: tuple[str, ...], depth: int = 0) -> tuple[str, ...]:
        """The ids with each pattern replaced by its members."""
        found: list[str] = []
        for fid in fids:
            feature = self.features.get(fid)
            if feature and feature.type == "pattern" and feature.construction and depth < 5:
                found += self.members(feature.construction.bases, depth + 1)
            else:
                found.append(fid)
        return tuple(dict.fromkeys(found))

    def characteristics_of(self, fid: str) -> list[Characteristic]:
        """The characteristics of this feature alone."""
        return self._by_features.get((fid,), [])

    def applying_to(self, fid: str) -> list[Characteristic]:
        """The characteristics of this feature, alone or as one of several."""
        return self._by_member.get(fid, [])

    def called_out_like(self, characteristic: Characteristic) -> list[Characteristic]:
        """The characteristics that have the same feature control frame, with this one."""
        return self._by_frame.get(_control_frame(characteristic), [])

    def datum_ids(self, frame: DatumFrame) -> DatumIds:
        """The modelled features of each datum; none for a datum that matches nothing."""
        for datum in frame.datums:
            if datum not in self._datums:
                fids = self.members(features_of(datum, self.part, self.strategy.datums))
                usable = all(fid in self.elements and not self.elements[fid].is_freeform for fid in fids)
                usable = usable and not any(self.features[fid].sketched for fid in fids)
                self._datums[datum] = fids if usable else ()
        return tuple(self._datums[datum] for datum in frame.datums)

    def own_features(self, characteristic: Characteristic) -> set[str]:
        """The ids of its features and its datums'."""
        return {*self.members(characteristic.features), *(f for d in self.datum_ids(characteristic.frame) for f in d)}

    def beneath(self, characteristic: Characteristic, *also: str) -> list[Feature]:
        """Its features, its datums', and all that those are constructed from."""
        fids = sorted({*self.own_features(characteristic), *also} & self.features.keys())
        for fid in fids:
            how = self.features[fid].construction
            fids += [base for base in (how.bases if how else ()) if base in self.features and base not in fids]
        return [self.features[fid] for fid in fids]

    def plan(self, datums: DatumIds, as_measured: bool = False) -> FramePlan:
        if (datums, as_measured) not in self._plans:
            elements = [[self.elements[fid] for fid in fids] for fids in datums]
            self._plans[datums, as_measured] = plan_frame(datum_features(elements, as_measured))
        return self._plans[datums, as_measured]

    @cached_property
    def alignment(self) -> tuple[DatumIds, str]:
        """The features that the coordinate system rests on, and who says so: setup, file, inferred or assumed."""
        frame, origin = self.alignment_frame
        datums = tuple(fids for fids in self.datum_ids(frame) if fids)
        return datums, origin if datums else "assumed"

    @cached_property
    def alignment_frame(self) -> tuple[DatumFrame, str]:
        """Likewise, with the datums that could not be modelled."""
        if self.strategy.alignment is not None:
            named = [[f.id for f in self.part.features if matches(f.name, n)] for n in self.strategy.alignment]
            frame, origin = DatumFrame(tuple(Datum("", tuple(fids)) for fids in named if fids)), "setup"
        elif self.part.alignment is not None:
            frame, origin = self.part.alignment, "file"
        else:
            frame, origin = DatumFrame(tuple(Datum(label) for label in "ABC")), "inferred"
            used = [c.frame for c in self.part.characteristics if len(c.frame.datums) > 1]
            whole = [each for each in dict.fromkeys(used) if all(map(self._is_probed, each.datums))]
            frame = max(whole, key=lambda each: (len(each.datums), used.count(each)), default=frame)
        return frame if origin == "file" or self.strategy.doubts_alignment else DatumFrame(), origin

    @cached_property
    def origin(self) -> Array:
        """Where the alignment was taken: the coordinate origin if it is by the part, else the part's nearest corner."""
        places = np.array([element.base.origin[0] for element in self.elements.values()] or [np.zeros(3)])
        nearest = np.clip(0.0, places.min(axis=0), places.max(axis=0))
        return np.zeros(3) if self.is_only_listed or np.linalg.norm(nearest) < 2 * self.size else nearest

    @cached_property
    def _by_features(self) -> dict[Hashable, list[Characteristic]]:
        return self._grouped(lambda c: [tuple(c.features)])

    @cached_property
    def _by_member(self) -> dict[Hashable, list[Characteristic]]:
        return self._grouped(lambda c: self.members(c.features))

    @cached_property
    def _by_frame(self) -> dict[Hashable, list[Characteristic]]:
        return self._grouped(lambda c: [_control_frame(c)])

    def _grouped(self, keys_of: Callable[[Characteristic], Iterable[Hashable]]) -> dict[Hashable, list[Characteristic]]:
        found: dict[Hashable, list[Characteristic]] = {}
        for characteristic in self.part.characteristics:
            for key in keys_of(characteristic):
                found.setdefault(key, []).append(characteristic)
        return found

    def _is_probed(self, datum: Datum) -> bool:
        """Whether its features are modelled, or would be if their points determined them."""
        fids = self.members(features_of(datum, self.part, self.strategy.datums))
        return all(self.datum_ids(DatumFrame((datum,)))) or not self.undetermined.isdisjoint(fids)

    def _build(self, feature: Feature, waiting: tuple[str, ...]) -> None:
        if feature.id in self.elements or feature.id in self.failures or feature.type == "pattern":
            return
        if feature.type == "freeform" or (feature.type == "other" and self.cad and feature.points):
            makers = [lambda: freeform_element(replace(feature, type="freeform"), self.cad)]
        elif feature.type == "other":
            self.failures[feature.id] = Finding("type-cannot-be-fitted")
            return
        else:
            makers = [lambda: self._probed(feature)] if feature.points is not None and len(feature.points) else []
            if feature.construction is not None and feature.construction.bases:
                makers.append(lambda: self._constructed(feature, (*waiting, feature.id)))
            makers.append(lambda: self._laid(feature))
        problems: list[str] = []
        for make in makers:
            try:
                element = make()
            except Undetermined as error:
                self.undetermined.add(feature.id)
                problems.insert(0, error.args[0])
                break
            except FAILURES as error:
                problems.append(error.args[0])
                continue
            self.elements[feature.id] = element.warning(*(Finding("not-rebuilt", why=why) for why in problems))
            return
        self.failures[feature.id] = problems[0]

    def _probed(self, feature: Feature) -> Element:
        assert feature.points is not None
        element = self._of_points(feature, feature.points)
        forms = [c for c in self.characteristics_of(feature.id) if c.type in FORM_TYPES and c.value is not None]
        if feature.whole_set is None or not forms:
            return element
        whole, form = self._of_points(feature, feature.whole_set), forms[0]
        ours = [float(np.ptp(e.extreme("minimum-zone")[1])) for e in (element, whole)]
        agree = [abs(value - (form.value or 0)) <= AGREEMENT + form.resolution for value in ours]
        if agree != [False, True]:
            return element
        counts = {"linked": len(feature.points), "count": len(feature.whole_set)}
        values = {"of_linked": Quantity(ours[0]), "of_all": Quantity(ours[1])}
        return whole.warning(Finding("whole-point-set-used", type=form.type, **counts, **values))

    def _of_points(self, feature: Feature, points: PointSet) -> Element:
        pattern = pattern_for(feature, self.strategy.patterns)
        element = filtered_element(feature, points, filter_for(feature, self.strategy.filters))
        element = replace(element, scanned=looks_scanned(points) if pattern.scanned is None else pattern.scanned)
        if (extent := extent_given(pattern)) is not None:
            element = replace(element, region=region_of(feature, element.base, element.layout.local, extent))
        if not element.region.stated and self.strategy.triangles is not None:
            found = cad_region(element, *self.strategy.triangles())
            element = replace(element, region=found).noting(Finding("extent-from-cad")) if found else element
        shape = merged(feature.actual, feature.nominal)
        given = extent is not None or shape.boundary or (shape.length and (shape.width or element.base.kind != "plane"))
        if given and not element.region.stated and element.base.kind in ("plane", "line", "cylinder", "cone"):
            element = element.noting(Finding("stated-extent-not-used"))
        return element.warning(*spike_note(element)).noting(*against_report(element))

    def _laid(self, feature: Feature) -> Element:
        pattern = pattern_for(feature, self.strategy.patterns)
        listed = listed_places(feature, pattern)
        if feature.actual is None and not all(c.compute for c in self.characteristics_of(feature.id)):
            # The nominal will do for a pattern, but must not pass for a measurement.
            feature = replace(feature, notes=(*feature.notes, Finding("nominal-for-geometry")))
        if feature.actual is None and feature.points is not None and len(feature.points):
            raise NotEvaluable("the file reports no geometry for it")
        element, assumed = laid_element(feature, pattern, self.size, listed)
        if assumed:
            self.assumed_patterns.add(assumed)
        return replace(element, scanned=bool(pattern.scanned))

    def _constructed(self, feature: Feature, waiting: tuple[str, ...]) -> Element:
        assert feature.construction is not None
        how, kind, fids = feature.construction, kind_of(feature), self.members(feature.construction.bases)
        if set(fids) & set(waiting) or len(waiting) > _DEEPEST_CONSTRUCTION:
            raise NotEvaluable("its construction refers back to itself")
        for fid in fids:
            if fid in self.features:
                self._build(self.features[fid], waiting)
        bases = [self.element(fid) for fid in fids]
        shape = merged(feature.actual, feature.nominal)
        if shape.location is None and not SHAPES[kind].sizes:
            shape = replace(shape, location=(0, 0, 0))
        base = construct(kind, how.method, [element.base for element in bases], geometry_of(kind, shape), how.offset)
        points = centres([element.base for element in bases])
        spanned = points[0]
        if how.method != "best-fit" or len(bases) < 2:
            spanned = np.vstack([element.base.to_world(element.corners)[0] for element in bases])
        layout = Layout.on(base, base.to_local(spanned[None])[0])
        region = Region(layout.local.min(axis=0), layout.local.max(axis=0), stated=how.method == "best-fit")
        through = how.method == "best-fit" and len(bases) > 1
        basis: Basis = "points" if all(element.basis == "points" for element in bases) else "features"
        outward = -1 if SHAPES[kind].sizes and feature.internal is not False else 1
        residuals = distances(base, points)[0] if through else None
        return Element(feature, basis, base, region, layout, residuals, outward, bases=fids)
