"""A way to leave a test's further cases to `make test-slow`."""

import pytest


def slow_for(cases, *slow):
    """The cases as parameters, with those that are named marked slow. One must be left."""
    assert set(slow) < set(cases)
    return [pytest.param(case, marks=pytest.mark.slow if case in slow else ()) for case in cases]
