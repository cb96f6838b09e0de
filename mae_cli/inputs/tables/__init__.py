"""The one front end of every table: events, signals, spikes and trials."""
