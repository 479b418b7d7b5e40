"""What every run has, whichever engine does the work: the pipeline, the incumbent, the budget and the bounds."""
