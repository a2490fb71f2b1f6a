"""From curves and settings to one value, the ``Analysis``, which everything above reads."""

from .analysis import Analysis, analyse
from .settings import Settings, check_settings

__all__ = ["Analysis", "Settings", "analyse", "check_settings"]
