"""The worker: it takes runs from the queue, solves them in a child process, and keeps house."""
