"""Names taught by voice, and the books that keep them."""

from lvcsr.names.editing import add_name, list_names, remove_name

__all__ = ["add_name", "list_names", "remove_name"]
