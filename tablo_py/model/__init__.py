"""Private. A checked program bound to data: its sets, its coefficients, its linear system."""
