"""Making figures quick to redraw, and safe to save."""
