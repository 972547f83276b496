"""The solver that users hold: load steps, circuits, waveforms and checkpoints."""
