"""From bytes to rows: finding, decoding and opening exports."""
