"""Radar: from a cube of beat samples to detections, and from a frame of those to points."""
