"""Private. Solutions as tables and pages."""
