"""Steps of a fit that belong to no one family. Each file stands alone."""
