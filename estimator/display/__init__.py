"""Results for people: as tables in a terminal or a notebook, and as figures."""
