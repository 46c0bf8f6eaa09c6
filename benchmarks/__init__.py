"""Each measurement beside its baseline, taken in one run. See docs/reference/performance.md."""
