"""Bytes that are not a file on this machine: objects at addresses, and parts of shards."""
