"""The terms of drift, gradients and long styli, which are part of the value budget."""

from .value_budget import optional_terms

__all__ = ["optional_terms"]
