"""Running tasks on dask workers, and getting models and audio to them."""
