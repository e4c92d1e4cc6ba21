"""A quick `dataclasses.replace`, for the model's large records, which a reader changes a field at a time."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dataclasses import replace as replace
else:

    def replace(record: Any, /, **changes: Any) -> Any:
        """Copies the fields where the class has nothing to check or to work out anew."""
        fields = vars(record) | changes
        if len(fields) != len(record.__dataclass_fields__) or hasattr(record, "__post_init__"):
            return dataclasses.replace(record, **changes)
        changed = object.__new__(type(record))
        object.__setattr__(changed, "__dict__", fields)
        return changed
