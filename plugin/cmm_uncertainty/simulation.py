"""The first release's name for `verification.simulation`."""

import sys

from .verification import simulation
from .verification.simulation import demo as demo

_moved = {name: module for name, module in sys.modules.items() if name.startswith(simulation.__name__)}
sys.modules.update({name.replace(".verification", "", 1): module for name, module in _moved.items()})
