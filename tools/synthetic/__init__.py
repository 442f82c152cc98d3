"""Adds the layouts and containers that only tests and the benchmark need to the tape writer.

Written from the documents, and sharing no code or constants with the reader that it tests.
"""
