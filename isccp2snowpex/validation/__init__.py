"""Checks any provider's delivery against Digital Coding of Snow Products for SnowPEx."""
