"""Times the commands against the ways in which people do the same without them."""
