"""The steps that need more than a machine: people, tools, stock, loads, suppliers, overlaps and shares."""
