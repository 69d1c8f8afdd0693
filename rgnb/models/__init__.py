"""The physics: each model turns its parameters into a Gaudin problem and an energy formula."""
