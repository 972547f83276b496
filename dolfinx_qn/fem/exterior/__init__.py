"""The space beyond an open boundary, as one infinite element on each facet."""
