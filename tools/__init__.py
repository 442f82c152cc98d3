"""Development tools: the synthetic tape writer, the land mask builder and the benchmark."""
