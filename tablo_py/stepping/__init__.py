"""Private. Follow a state from t = 0 to t = 1, knowing only its rate of change."""
