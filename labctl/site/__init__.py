"""The lab in a browser tab. See docs/teaching/site.md.

This package writes the site. `web` is what the browser shows, and `tab` runs in its worker.
"""
