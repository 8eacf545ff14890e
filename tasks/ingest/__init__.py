"""Reads a plant: files to sheets of raw cells, sheets to typed tables, and tables to problems."""
