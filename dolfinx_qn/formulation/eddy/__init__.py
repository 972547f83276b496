"""Eddy currents in solid parts: h = Σ amplitude · source − ∇ψ − T.

The edge field T lives in the conductors, with no tangential part where they are insulated. A
current round a hole, or through a conductor that is fed, has a source field as a winding does.

Point arrays go on with one more row for each point of a conductor. There the current density j
takes the place of h, and the time integral of the electric field takes that of b.
"""
