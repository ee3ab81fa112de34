"""Files that each hold many recordings: Parquet, Arrow, WebDataset, NeMo's tars, Lhotse's Shar."""
