"""From rows of cells to tables: where the data, the headers and the settings stand."""
