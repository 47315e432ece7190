"""What every method shares: grids, ground geometry, quantities, errors and messages."""
