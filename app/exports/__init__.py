"""What leaves the page: files, the methods paragraph with its commands, and saved views."""
