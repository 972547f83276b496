"""What a table says about its columns: quantities, units and sampling."""
