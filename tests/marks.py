"""Leaves a test's longest cases to `make test-slow`."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def with_slow(cases, *names):
    """All the cases, with the named ones marked."""
    assert set(names) <= set(cases)
    return [slow(case) if case in names else case for case in cases]
