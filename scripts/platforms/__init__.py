"""Runs labs on Debian's own kernel, in an emulated machine, and in a container.

See docs/reference/datapaths.md and docs/teaching/containers.md.
"""
