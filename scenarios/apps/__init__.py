"""Example applications, which `labctl up --app NAME` runs. See docs/testing/ryu.md."""
