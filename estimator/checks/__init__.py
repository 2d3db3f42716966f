"""Reasons to doubt an answer, each with a warning that says what to do."""
