"""The programs that send and measure traffic in nodes."""
