"""Checkpoints: their content, their file format and when a run saves them."""
