"""Tests of whether the stated intervals hold the truth: on simulated parts, and on thinned real scans.

print(run(200, seed=1, cases=["diameter", "roundness"], jobs=2).table())

parts = make_parts(200, seed=1)
judge(parts, model="residual").pooled.share
"""

from .cases import CASES, Case
from .coverage import judge, make_parts, run
from .real_scans import run_real_scans
from .scores import Coverage, Score

__all__ = ["CASES", "Case", "Coverage", "Score", "judge", "make_parts", "run", "run_real_scans"]
