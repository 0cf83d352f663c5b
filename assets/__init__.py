"""Style sheets and scripts that the page loads."""
