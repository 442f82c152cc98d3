"""Finds binary records in a tape file's bytes, and decides which to trust."""
