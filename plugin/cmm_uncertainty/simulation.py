"""The first release's name for `verification.simulation`."""

import sys

from .verification import simulation
from .verification.simulation import demo

sys.modules.update({__name__: simulation, f"{__name__}.demo": demo})
