"""Measurements of accuracy, speed and memory. `make accuracy` and `make bench` run them."""
