"""Running as a service: gunicorn, logs, and the queues that jobs wait in."""
