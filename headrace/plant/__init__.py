"""The plant file: its model, its units and its loading."""
