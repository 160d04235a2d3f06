"""The notebooks' explorers, a module for each notebook: controls around a drawing function."""
