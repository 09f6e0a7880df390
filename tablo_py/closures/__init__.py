"""Private. Help with closures: list one, propose one, find valid swaps, test homogeneity."""
