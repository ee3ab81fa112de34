"""Networks that others trained, behind the protocols of `interface.py`."""
