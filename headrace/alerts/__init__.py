"""What metrics say is wrong now."""
