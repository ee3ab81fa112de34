"""Language model files: ARPA, and our compact format."""
