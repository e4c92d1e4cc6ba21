"""Whether a value came from a CMM."""

from __future__ import annotations

from ...reading.words import is_hand_gauge
from .account import Account
from .document import Aspects
from .nodes import Node


def read_gauge(aspects: Aspects, account: Account) -> str | None:
    """The name of a device that is no CMM. An item lists those that may be used, and a measurement those that were."""
    planned = account.use(aspects.item["MeasurementDeviceIds"])
    references = list(account.use(aspects.measurement["MeasurementDeviceIds"])) or list(planned)
    devices = [account.attempt("either", "it may not be a CMM's value", each.target, "") for each in references]
    return next((device["Name"].token or device.name for device in devices if device and _is_no_cmm(device)), None)


def _is_no_cmm(device: Node) -> bool:
    """By the element's type: of the schema's devices, all CMMs and no others end in CMM. If it has none, by name."""
    if device.name != "MeasurementDevice":
        return not device.name.endswith("CMM")
    return is_hand_gauge(device["Name"].token)
