"""What a machine's designer reads off a run."""
