"""One measurement task: a characteristic with its basis, its audit and what is to be propagated."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from cmm_formats.inspection import PROFILE_TYPES, ZONE_TYPES, Characteristic, Unread
from cmm_formats.results import Basis

from ..audit.auditor import Audit
from ..propagation.measurand import Measurand
from ..requirements.bounds import Unseen


@dataclass(frozen=True, eq=False)
class Pending:
    """A standard's default reading that is worth propagating only if it lies near a limit."""

    #: How far inside its limits it lies as measured, and the greatest form of the features that it rests on.
    room: float
    form: float
    #: Whether the drawing surely asks for it.
    is_certain: bool
    task: Callable[[], Task | Unread | Unseen | None]


@dataclass(frozen=True, eq=False)
class Task:
    characteristic: Characteristic
    basis: Basis
    measurand: Measurand | None = None
    audit: Audit | None = None
    evaluation: str | None = None
    #: What bonus and datum shift add to the tolerance, as measured.
    allowance: float | None = None
    notes: tuple[str, ...] = ()
    #: What the drawing asks or allows, and could not be evaluated.
    unread: tuple[Unread, ...] = ()
    #: Whether a hand gauge gave the value, and the setup gives no uncertainty for it.
    lacks_gauge_u: bool = False
    #: What else the drawing asks of the feature. Each has our value, its own limits, and its name as `evaluation`.
    requirements: tuple[Task, ...] = ()
    #: The value without a filter that reproduces it, where nothing states that filter.
    unfiltered: float | None = None
    #: What could move the value, and has no points to be evaluated from.
    unseen: tuple[Unseen, ...] = ()
    pending: tuple[Pending, ...] = ()
    #: A sentence, where only unprobed surface leaves a reading in doubt that the drawing may not ask for.
    caution: str | None = None
    #: Where the value budget was added to the measurand: that as it was before.
    model_alone: Measurand | None = None


def without_u(task: Task, why: str) -> Task:
    """The task of a value whose U cannot be found, so that it cannot pass. `why` is a sentence."""
    bare = Task(task.characteristic, "none", None, task.audit, notes=task.notes, unread=task.unread)
    if task.characteristic.limits is None:
        return replace(bare, notes=(*task.notes, why))
    return replace(bare, unread=(Unread(why), *task.unread))


def is_a_width(characteristic: Characteristic) -> bool:
    """Whether the value is that of a zone, and so never below zero. A negative profile is a deviation."""
    is_signed = characteristic.type in PROFILE_TYPES and (characteristic.value or 0.0) < 0
    return characteristic.type in ZONE_TYPES and not is_signed
