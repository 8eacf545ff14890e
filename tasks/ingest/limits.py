"""Far above any real plant. They turn a wrong file into a quick refusal instead of a stalled night."""

FILE_BYTES = 500_000_000
ROWS = 5_000_000
COLUMNS = 2_000
UNPACKED_BYTES = 1_000_000_000
SHEET_CELLS = 30_000_000
SETTINGS_BYTES = 1_000_000
SETTINGS_DEPTH = 20
SETTINGS_VALUES = 100_000
NAME_LENGTH = 500
MAGNITUDE = 1e15
