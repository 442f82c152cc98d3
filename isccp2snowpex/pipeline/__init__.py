"""Joins the stages, decides what a run has to write, and returns its results."""
