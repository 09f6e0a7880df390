"""Private. Solve a sequence of sparse linear systems that share a pattern. Knows only matrices."""
