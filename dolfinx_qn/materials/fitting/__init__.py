"""From measured tables and loops to curves and laws."""
