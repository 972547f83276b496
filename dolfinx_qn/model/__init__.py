"""Plain, validated descriptions of a device."""
