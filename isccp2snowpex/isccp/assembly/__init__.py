"""Puts tapes together from the files of a volume."""
