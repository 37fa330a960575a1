"""The documented home of `Analysis`, which `analyse` returns."""

from qfaray.workflow.analyses.sampling import Analysis

__all__ = ["Analysis"]
