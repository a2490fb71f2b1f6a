"""From curves on a shared grid to a tested rank: decide a plan, search, and diagnose.

Start with ``analysis``, which has those three steps. The paper's test needs only ``search``, the
first class in ``null``, and ``replicates``. The rest is ours: ``plan`` chooses the ``weights``, the
``band`` and the method, ``errors`` serves a tolerance, and ``diagnosis`` checks the assumptions.
"""

from .analysis import Analysis, analyse
from .fits import Fits
from .settings import Settings, check_settings

__all__ = ["Analysis", "Fits", "Settings", "analyse", "check_settings"]
