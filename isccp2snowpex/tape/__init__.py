"""Bytes on disk to tape files: containers, compression and labels. Knows nothing of ISCCP."""
