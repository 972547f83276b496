"""The one reader behind B-H curves, waveforms and loops."""
