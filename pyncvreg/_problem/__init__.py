"""From the user's input to a checked problem."""
