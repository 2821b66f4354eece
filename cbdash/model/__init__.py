"""Update rules, the batch kernels, and measures of a set of opinions."""
