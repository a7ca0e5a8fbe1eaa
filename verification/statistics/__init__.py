"""Confidence bounds and the false-alarm budget. Nothing here knows what a sampler is."""
