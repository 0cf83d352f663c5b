"""The Open dialog's server side: finding data, taking uploads, and keeping the user's answers."""
