"""Figures: data in, Figure out. None uses pyplot or keeps any state."""
