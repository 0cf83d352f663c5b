"""The general linear model of one run: design, fit, contrasts and smoothness."""
