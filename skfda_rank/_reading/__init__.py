"""Curves from a user's file.

``sources`` and ``text`` turn a file into rows of cells, ``header`` finds the table among them,
``values`` reads its numbers and times, and ``wide`` or ``long`` arranges those as curves.
"""

from .read import read_curves

__all__ = ["read_curves"]
