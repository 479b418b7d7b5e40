"""Plants: jobs that wait for each other, on the machines of several work centers."""
