"""The two data sets that the paper analyses."""

from ._medfly import fetch_medfly
from ._tecator import load_tecator

__all__ = ["fetch_medfly", "load_tecator"]
