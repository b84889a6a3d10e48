"""The operating clock: calendars, and shift time between instants."""
