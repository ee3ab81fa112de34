"""A model's folder, its tuned weights and beams, and how it pronounces words."""
