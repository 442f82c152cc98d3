"""Options in, messages out. The only user of click."""
