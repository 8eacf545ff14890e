"""The rules, walks and bounds that look for plans."""
