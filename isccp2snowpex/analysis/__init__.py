"""Numbers from a delivery."""
