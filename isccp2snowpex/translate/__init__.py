"""Maps by cell to layers by cell. Pure look-ups, with no I/O."""
