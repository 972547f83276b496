"""The ties across periodic boundaries and a rotor's interface, by mortar projections."""
