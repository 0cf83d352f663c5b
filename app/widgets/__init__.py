"""The look of the page: cards, controls, plots, tables and colours."""
