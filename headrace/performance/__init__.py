"""From aligned signals to metrics."""
