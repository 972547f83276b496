"""Edge elements on some of the cells, with the currents that they stand for."""
