"""Tape files to maps by cell: Ice/Snow in both layouts, Stage C2, and their header files."""
