"""The Quality Information Framework: versions 2.0, 2.1 and 3.0 in, the same version or 3.0 out."""

from .enriching import enriched_qif
from .reading.inspection import read_qif
from .reading.machines import read_machines
from .validation import validate
from .writing.inspection import to_qif

__all__ = ["enriched_qif", "read_machines", "read_qif", "to_qif", "validate"]
