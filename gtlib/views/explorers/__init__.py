"""A module for each notebook: its explorers, each followed by its figure. None uses pyplot."""
