"""Input-output analysis: multipliers, linkages and hypothetical extraction."""

from tablo_py.inputoutput.analysis import Analysis

__all__ = ["Analysis"]
