"""Field and warranty data: from complaints and production counts to a forecast."""
