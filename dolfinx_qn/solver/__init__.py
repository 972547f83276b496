"""The nonlinear iteration, its parts, load steps and checkpoints."""
