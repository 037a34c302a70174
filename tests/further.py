"""Marks the cases of a slow test that the check leaves out."""

import pytest


def case(*values, is_further):
    return pytest.param(*values, marks=[pytest.mark.further] * is_further)
