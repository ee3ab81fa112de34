"""Semi-continuous densities: all tied states mix the same few codebooks of Gaussians."""
