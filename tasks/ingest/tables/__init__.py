"""Typed and checked tables."""
