"""Programs that the tests start as jobs of their own."""
