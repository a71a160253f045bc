"""How a member chooses its task from what it knows."""
