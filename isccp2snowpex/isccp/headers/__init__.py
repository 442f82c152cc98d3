"""Header text: its encodings, which file it is, and what it says."""
