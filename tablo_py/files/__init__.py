"""Reading and writing files: HAR, SL4, text data and tables."""
