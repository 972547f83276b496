"""Refines a mesh where its solutions need it."""
