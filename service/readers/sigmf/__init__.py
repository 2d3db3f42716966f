"""SigMF recordings: a pair, an archive, or a collection with one recording for each channel."""

from service.readers.sigmf.collection import SUFFIXES, companion_names, read_sigmf

__all__ = ["SUFFIXES", "companion_names", "read_sigmf"]
