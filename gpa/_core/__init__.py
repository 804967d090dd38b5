"""The compiled core: thin Cython over csrc/. _native.pyi lists its names."""

from gpa._core._native import *  # noqa: F403
