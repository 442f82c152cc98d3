"""All that is peculiar to a tape layout, in one module each. `known.py` lists them."""
