"""Real members on a simulated network."""
