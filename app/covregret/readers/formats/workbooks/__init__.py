"""Workbooks. calamine reads the values, and a module for each format finds what calamine does not show."""
