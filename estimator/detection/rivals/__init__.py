"""Explanations of the data other than more sources. `table` lists them."""
