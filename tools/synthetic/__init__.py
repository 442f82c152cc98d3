"""Writes synthetic ISCCP tapes, for the demo, the tests and the benchmark.

Written from the documents, and sharing no code or constants with the reader that it tests.
"""
