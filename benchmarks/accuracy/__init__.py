"""Seeded experiments on the default estimator. The tests run them with fewer trials."""
