"""The HTML report of a study. Each page holds its own styles and pictures, and no script."""
