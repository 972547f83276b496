"""What the demos are built from. Nothing here is meant to be run."""
