"""Methods of the user's own: loading, running, telling apart, and sending to other processes."""
