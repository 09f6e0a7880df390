"""Private. Model and command files become checked programs; nothing here sees any data."""
