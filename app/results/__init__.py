"""What a page's settings mean in terms of ``compute``. Panels draw these, and never each other."""
