"""Forces and torques by virtual work, with an estimate of their error."""
