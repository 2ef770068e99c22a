"""Charts, display units and the maintenance report."""
