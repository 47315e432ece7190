"""Draw a line on the map, and edit the model under it."""
