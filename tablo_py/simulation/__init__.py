"""Private. A command file becomes a closure, shocks and a solution."""
