"""Series with known regimes, and the answers that `analyze` gives for them."""
