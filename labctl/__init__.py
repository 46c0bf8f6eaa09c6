"""label-lab: lab files, the runtime, scenarios, views and the command line."""
