"""From a corpus to training data: perturbed copies, shards and a vocabulary."""
