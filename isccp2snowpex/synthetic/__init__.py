"""Writes synthetic ISCCP tapes: invented snow and sea ice on the real continents.

The tests check the reader against this writer. So it is written from ISCCP's documents alone, and
shares no code or constants with the reader.
"""
