"""Peak phasors of exp(+jωt): the equations of a step in time, with jω for the rate."""
