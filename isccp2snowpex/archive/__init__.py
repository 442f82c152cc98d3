"""Keeps a delivery as an archive does: `inventory`, `withdraw` and `publish`."""
