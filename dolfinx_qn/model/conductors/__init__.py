"""Solid parts that conduct: their conductivity, their insulation and their terminals."""
