"""Times `convert` against the two ways in which people convert these tapes without it."""
